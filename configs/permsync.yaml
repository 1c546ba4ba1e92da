# yaml-language-server: $schema=permsync.schema.json
# An example with every section, for a made-up company. Keep what you need: one
# source is enough. Paths are relative to this file. Every key, with its
# default: docs/configuration.md.

state: permsync.db                # or postgres://permsync@db.example.com/permsync
policy: policy.yaml
retention: 400d                   # how far back history, report and --at reach

sources:
  - name: corp                    # the policy writes corp:NAME
    type: ad
    urls: [ldaps://dc1.corp.example.com, ldaps://dc2.corp.example.com]
    bind_user: svc-permsync@corp.example.com
    password_file: secrets/ldap   # each secret comes from a *_file or an *_env key
    # ca_file: corp-ca.pem        # if this machine does not trust the servers
    # ous: ["OU=Staff,DC=corp,DC=example,DC=com"]
    schedule: "@every 5m"

  - name: cloud
    type: entra                   # the app needs User.Read.All and GroupMember.Read.All
    tenant_id: 00000000-0000-0000-0000-000000000000
    client_id: 00000000-0000-0000-0000-000000000000
    client_secret_file: secrets/entra

  - name: build01
    type: windows                 # this host's local groups
    host: build01.corp.example.com
    user: 'CORP\svc-permsync'     # single quotes keep the backslash
    password_file: secrets/ldap
    schedule: "15 * * * *"        # a cron line; CRON_TZ=Europe/Berlin in front sets a zone

  - name: unix
    type: ldap                    # OpenLDAP and the like
    urls: [ldaps://ldap.example.com]
    bind_user: cn=permsync,ou=services,dc=example,dc=com
    password_env: UNIX_LDAP_PASSWORD

  - name: branch
    type: file                    # LDIF, CSV, or the output of `net localgroup`
    paths: [branch.ldif]

# A collection whose groups and ACLs come from the server, not from the policy.
devops:
  - collection: Online
    url: https://dev.azure.com/example
    token_env: AZDO_PAT
    apply: false                  # true keeps the groups that the policy names in step

# A run that passes one of these waits for `permsync approve`.
guard:
  max_people: 500                 # who gain, or who lose, in one run
  max_percent: 20                 # of those who had any access; applies from 10 people up
  new_administrators: hold        # or alert
  limits:
    - {project: Payments, max_people: 25}
    - {permissions: [ForcePush, PolicyExempt], max_people: 5}

# Holds and other alerts are sent at once, and ordinary drift at these times.
digest: "0 7 * * *"

email:
  host: smtp.example.com
  port: 587
  tls: starttls                   # or tls, none
  user: permsync
  password_file: secrets/smtp     # for Exchange Online, see credentials_from and via in docs/notifications.md
  from: permsync@example.com
  to: [devops-admins@example.com]
  projects:                       # these get only what concerns their project
    Payments: [payments-leads@example.com]

webhooks:
  - {name: siem, url: "https://siem.example.com/hooks/permsync", secret_file: secrets/siem}
  - {format: teams, url_file: secrets/teams-url}

http:
  listen: 127.0.0.1:8740          # here, behind a proxy that has the TLS certificate
  public_url: https://permsync.example.com
  # tls_cert_file: tls/cert.pem
  # tls_key_file: tls/key.pem
  tokens:                         # make each with `openssl rand -hex 32`
    - {name: portal, role: reader, token_env: PERMSYNC_PORTAL_TOKEN}
    - {name: on-call, role: approver, token_env: PERMSYNC_ON_CALL_TOKEN}
  oidc:                           # people sign in to the console with this
    issuer: https://login.example.com
    client_id: permsync
    client_secret_file: secrets/oidc
    source: corp
    readers: ["corp:Engineering"]
    approvers: ["corp:DevOps Admins"]
