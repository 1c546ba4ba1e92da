collections:
  Main:
    groups: {Project Collection Administrators: "corp:Admins"}
    projects:
      Web:
        groups: {Contributors: "corp:Devs", Release Managers: "corp:Release"}
        permissions: [{object: "git:site", allow: {Release Managers: ForcePush}}]
