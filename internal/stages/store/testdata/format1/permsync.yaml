sources: [{name: corp, type: file, paths: [corp.ldif]}]
