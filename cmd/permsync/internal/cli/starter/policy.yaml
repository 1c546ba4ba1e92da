# Which directory groups are in which security groups: see docs/policy.md.
# Built-in groups have their default permissions without being named.
profile: classic

collections:
  Main:
    groups:
      Project Collection Administrators: ["corp:Domain Admins"]
    projects:
      Web:
        groups:
          Project Administrators: ["corp:Domain Admins"]
          Contributors: []        # such as ["corp:Web Developers"]
          Readers: []
        # permissions:
        #   - object: git:site/refs/heads/main
        #     deny: {Contributors: [GenericContribute]}
