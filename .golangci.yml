version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - exhaustive
    - gochecksumtype
    - lll
    - misspell
    - nilerr
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    # A switch over the types of rule or reason names every one, so that a new type cannot be overlooked.
    gochecksumtype:
      default-signifies-exhaustive: false
    exhaustive:
      default-signifies-exhaustive: true
    misspell:
      ignore-rules: [interactivo] # Spanish Windows' name for a logon group
    lll:
      line-length: 140
    # The floors of docs/architecture.md. A package imports only from its own floor and those below.
    depguard:
      rules:
        program:
          list-mode: lax
          files: ["!$test", "!**/testenv/**"]
          deny:
            - {pkg: permsync/testenv, desc: the program imports nothing that serves the tests}
            - {pkg: permsync/directory/testenv, desc: the program imports nothing that serves the tests}
            - {pkg: permsync/cmd/permsync/testenv, desc: the program imports nothing that serves the tests}
        doors:
          list-mode: lax
          files: ["**/cmd/permsync/internal/{cli,api,console,web}/*.go", "!$test"]
          allow:
            - permsync/cmd/permsync/internal
            - permsync/internal/base
            - permsync/internal/words/report
            - permsync/internal/stages/answer
            - permsync/internal/stages/browse
            - permsync/internal/stages/audit
            - permsync/directory
          deny:
            - {pkg: permsync/, desc: "a door parses and renders, and asks package app for everything else"}
        application:
          list-mode: lax
          files: ["**/cmd/permsync/internal/{app,config,signin}/*.go", "!$test"]
          allow: [permsync/cmd/permsync/internal/config, permsync/cmd/permsync/internal/signin]
          deny:
            - {pkg: permsync/cmd, desc: the application knows no door}
        stages:
          list-mode: lax
          files: ["${config-path}/internal/**", "${config-path}/mapping/**", "!$test"]
          deny:
            - {pkg: permsync/sync, desc: "a run uses the stages, and not the other way round"}
        devops:
          list-mode: lax
          files: ["${config-path}/internal/stages/devops/**", "!$test"]
          deny:
            - {pkg: permsync/internal/stages/store, desc: "a run reads from a server and stores, so that neither knows the other"}
        words:
          list-mode: lax
          files: ["${config-path}/internal/words/**", "!$test"]
          allow: [permsync/internal/words, permsync/internal/core, permsync/internal/library, permsync/directory, permsync/evaluator, permsync/internal/base]
          deny:
            - {pkg: permsync/, desc: "the stages use the words, and not the other way round"}
        core:
          list-mode: lax
          files: ["${config-path}/internal/core/**", "!$test"]
          allow: [permsync/internal/core, permsync/internal/library, permsync/directory, permsync/evaluator, permsync/internal/base]
          deny:
            - {pkg: permsync/, desc: the core knows no report and no stage}
        libraries:
          list-mode: lax
          files: ["${config-path}/directory/**", "${config-path}/evaluator/**", "${config-path}/internal/library/**", "!$test", "!**/testenv/**"]
          allow: [permsync/directory, permsync/internal/library, permsync/internal/base]
          deny:
            - {pkg: permsync/, desc: the libraries stand on the ground alone}
        ground:
          list-mode: lax
          files: ["${config-path}/internal/base/**", "!$test"]
          allow: [permsync/internal/base]
          deny:
            - {pkg: permsync/, desc: the ground knows nothing of the product}
    errcheck:
      # Closing what was only read loses nothing; files that are written check it themselves.
      exclude-functions:
        - (*os.File).Close
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (net.Conn).Close
        - (net.Listener).Close
        - (*database/sql.Rows).Close
        - (*permsync/internal/stages/store.Store).Close
        - (*permsync/cmd/permsync/internal/demo.Stage).Close
        - (*permsync/cmd/permsync/internal/app.App).Close
    revive:
      rules: [{name: exported}, {name: package-comments}, {name: error-return}, {name: receiver-naming}, {name: var-naming}]
    staticcheck:
      dot-import-whitelist: [permsync/evaluator]
  exclusions:
    rules:
      # Tests feed the program misspelt keys and names on purpose.
      - {linters: [misspell], path: _test\.go$, source: '"'}
run:
  allow-parallel-runners: true
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
