openapi: 3.1.0
info:
  title: permsync
  version: "1"
  description: |
    Answers about an imported server say what that server does. The others come
    from the accepted state. Every route needs a named token. Any
    route may answer 400 (a bad request), 401 (no valid token), 403 (not an
    approver), 404 (an unknown or ambiguous name or id), 405 (another method), 413 (a body over 1 MiB)
    or 503 (no baseline yet), each with an Error.
servers: [{url: "http://127.0.0.1:8740/api/v1"}]
security: [{token: []}]
paths:
  /check:
    get:
      summary: Whether someone has a permission
      parameters: &question
        - &who {name: who, in: query, required: true, schema: {type: string}, example: "corp:alice"}
        - &permission {name: permission, in: query, required: true, schema: {type: string}, example: ForcePush}
        - &object {name: object, in: query, required: true, schema: {type: string}, example: "git:Main/Web/site"}
        - &at {name: at, in: query, description: Answer as at this time or date., schema: {type: string}}
      responses:
        "200": {description: The verdict., content: {application/json: {schema: {$ref: "#/components/schemas/Verdict"}}}}
        default: &error {description: An error., content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
    post:
      summary: Many checks against one state
      parameters: [*at]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [checks]
              properties:
                checks:
                  type: array
                  minItems: 1
                  maxItems: 1000
                  items:
                    type: object
                    required: [who, permission, object]
                    properties: {who: &string {type: string}, permission: *string, object: *string}
      responses:
        "200": {description: A result for each question in order., content: {application/json: {schema: {$ref: "#/components/schemas/Results"}}}}
        default: *error
  /why:
    get:
      summary: The verdict with the groups and entries behind it
      parameters: *question
      responses:
        "200": {description: The explanation., content: {application/json: {schema: {$ref: "#/components/schemas/Explanation"}}}}
        default: *error
  /who:
    get:
      summary: The people who have a permission
      parameters:
        - *permission
        - *object
        - {name: below, in: query, description: "Add all that is beneath the object, and say where each person holds it.", schema: {type: boolean}}
        - {name: could, in: query, description: "List those who lack it and can give it to themselves, each with steps.", schema: {type: boolean}}
        - *at
        - &limit {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - &offset {name: offset, in: query, schema: {type: integer, minimum: 0, default: 0}}
      responses: &people
        "200": {description: A page of people by name., content: {application/json: {schema: {$ref: "#/components/schemas/People"}}}}
        default: *error
  /members:
    get:
      summary: The people in a group, through every nesting
      parameters:
        - {name: group, in: query, required: true, schema: *string}
        - {name: all, in: query, description: Add accounts that are not active., schema: &boolean {type: boolean}}
        - *at
        - *limit
        - *offset
      responses: *people
  /access:
    get:
      summary: All that someone may do
      parameters: [*who, *at, *limit, *offset]
      responses:
        "200": {description: A page of objects., content: {application/json: {schema: {$ref: "#/components/schemas/Access"}}}}
        default: *error
  /groups:
    get:
      summary: Someone's groups
      parameters: [*who, *at, *limit, *offset]
      responses:
        "200": {description: A page of groups., content: {application/json: {schema: {$ref: "#/components/schemas/Groups"}}}}
        default: *error
  /search:
    get:
      summary: The people, deleted accounts, groups and objects that have a name like some text
      parameters: [{name: q, in: query, required: true, schema: *string}, *at, *limit, *offset]
      responses:
        "200": {description: A page of each sort., content: {application/json: {schema: {$ref: "#/components/schemas/Matches"}}}}
        default: *error
  /history:
    get:
      summary: When, and through which change, someone got or lost each access
      description: The account may have been deleted. The limit counts the runs that are looked through.
      parameters:
        - *who
        - *at
        - *limit
        - &before {name: before, in: query, description: Only runs with a lower number., schema: &integer {type: integer}}
      responses:
        "200": {description: The history., content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}}
        default: *error
  /what-if:
    post:
      summary: What some edits would do, and whether they would be held. Nothing is changed
      parameters:
        - &format {name: format, in: query, description: The CSV form is never truncated., schema: {enum: [json, csv], default: json}}
        - &by {name: by, in: query, description: "With csv: one line for each person and cause.", schema: {enum: [person]}}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [steps]
              properties:
                steps:
                  type: array
                  minItems: 1
                  maxItems: 1000
                  items:
                    type: object
                    required: [action]
                    description: An add or a remove takes member and group. The others take who, permission and object.
                    properties:
                      action: {enum: [add, remove, allow, deny, unset]}
                      member: *string
                      group: *string
                      who: *string
                      permission: *string
                      object: *string
      responses: &either
        "200":
          description: The report.
          content: {application/json: {schema: {$ref: "#/components/schemas/Report"}}, text/csv: {schema: *string}}
        default: *error
  /lint:
    get:
      summary: What the policy in force allows, but probably does not mean
      parameters: [*at]
      responses:
        "200": {description: The findings., content: {application/json: {schema: {$ref: "#/components/schemas/Lint"}}}}
        default: *error
  /audit:
    get:
      summary: What is wrong with the set-up
      parameters:
        - *at
        - {name: format, in: query, schema: {enum: [json, markdown, sarif], default: json}}
        - {name: check, in: query, description: Only the findings of this check. It can be repeated., schema: *string}
        - {name: severity, in: query, description: Only the findings of this severity. It can be repeated., schema: {enum: [high, medium, low]}}
        - {name: project, in: query, description: Only this project or collection and the scopes above it., schema: *string}
      responses:
        "200":
          description: The findings. With format=sarif, a SARIF 2.1.0 log.
          content: {application/json: {schema: {$ref: "#/components/schemas/Audit"}}, text/markdown: {schema: *string}}
        default: *error
  /evidence:
    get:
      summary: What an auditor takes away, as a zip archive
      parameters:
        - *at
        - {name: since, in: query, description: The start of the period of the changes and decisions., schema: *string}
        - {name: project, in: query, description: Only this project or collection., schema: *string}
        - {name: permission, in: query, description: This permission in place of the sensitive ones. It can be repeated., schema: *string}
      responses:
        "200": {description: "CSV files, a workbook and a manifest.", content: {application/zip: {schema: *string}}}
        default: *error
  /status:
    get:
      summary: Sources, last runs, what is held or rejected, and the outbox
      responses:
        "200": {description: The status., content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: *error
  /runs:
    get:
      summary: Past runs, the newest first
      parameters:
        - *at
        - *limit
        - *before
        - {name: eventful, in: query, description: Only runs in which something happened., schema: *boolean}
      responses:
        "200": {description: The runs., content: {application/json: {schema: {$ref: "#/components/schemas/Runs"}}}}
        default: *error
  /runs/{id}:
    get:
      summary: A run's report
      parameters: &stored
        - &id {name: id, in: path, required: true, schema: *integer}
        - *format
        - *by
      responses: *either
  /holds:
    get:
      summary: The open holds
      parameters:
        - {name: all, in: query, description: "List holds of any status, the newest first.", schema: *boolean}
        - {name: before, in: query, description: "With all: only holds with a lower number.", schema: *integer}
        - *limit
      responses:
        "200": {description: The holds., content: {application/json: {schema: {$ref: "#/components/schemas/Holds"}}}}
        default: *error
  /holds/{id}:
    get:
      summary: What a hold would do, as a report
      parameters: *stored
      responses: *either
  /holds/{id}/approve:
    post:
      summary: Apply exactly what a hold shows (approver)
      parameters: &decidedHold [*id, {name: match, in: query, description: The same as in the body., schema: *string}]
      requestBody: &reason
        content:
          application/json:
            schema:
              type: object
              properties:
                reason: {type: string, maxLength: 2000}
                match: {type: string, description: Refuse unless the hold is the one that this code was made from.}
      responses: &decided
        "200": &report {description: The report of the run., content: {application/json: {schema: {$ref: "#/components/schemas/Report"}}}}
        "409": {description: "The hold cannot take this decision, or is not the one that match was made from.", content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
        default: *error
  /holds/{id}/reject:
    post:
      summary: Keep a hold's changes out (approver)
      parameters: *decidedHold
      requestBody: *reason
      responses: *decided
  /holds/{id}/reopen:
    post:
      summary: Have a rejected hold's changes judged again (approver)
      parameters: *decidedHold
      requestBody: *reason
      responses: *decided
  /resync:
    post:
      summary: Run now and wait for the report (approver)
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties: {sources: &strings {type: array, items: *string}, full: *boolean}
      responses: {"200": *report, default: *error}
  /openapi.yaml:
    get:
      summary: This file
      responses:
        "200": {description: This file., content: {application/yaml: {schema: *string}}}
        default: *error
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  schemas:
    Error: {type: object, required: [error], properties: {error: *string}}
    Person:
      type: object
      required: [id, name, kind]
      properties:
        id: {type: string, description: Stays the same across renames. Accepted wherever a name is.}
        name: {type: string, description: "source:account name"}
        display_name: *string
        kind: {enum: [user, service, group, security_group]}
        status: {enum: [disabled, expired, deleted, distribution, not in the accepted state], description: Absent when active.}
        guest: *boolean
        via: {type: string, description: "In a list of groups: the group through which this one is reached."}
        objects: {type: array, items: *string, description: "With below: the objects at which they begin to hold it."}
        except: {type: array, items: *string, description: "With below: those beneath at which they cease to."}
        more_objects: *integer
        more_except: *integer
        steps:
          type: array
          description: "With could: the edits by which they can give it to themselves."
          items:
            type: object
            required: [action, because, text]
            properties: {action: {enum: [join, leave, allow]}, group: *string, object: *string, because: *string, text: *string}
    Verdict:
      type: object
      required: [allowed, who, permission, object, setting, decided_by, reason, access_level]
      properties:
        allowed: *boolean
        who: &person {$ref: "#/components/schemas/Person"}
        permission: *string
        object: *string
        setting: &setting {enum: [allow, deny, inherited_allow, inherited_deny, not_set]}
        decided_by: {enum: [entry, not_set, account, gate, access_level]}
        reason: *string
        access_level: *string
        access_level_assumed: {type: boolean, description: "The server has not given the level, and another would alter the answer."}
        not_read: &notRead {type: string, description: "What bears on the question beside the entries, and the import has never seen."}
        caveat: {type: string, description: "Why the answer may not be for the object that was meant, or not the server's."}
        accepted_allowed: {type: boolean, description: "The accepted state's answer, where the server's differs. The caveat says why."}
        observed_allowed: {type: boolean, description: "The answer if nothing were held, waiting or rejected. Present only where it differs."}
        kept_out: &keptOut {type: string, description: "How the answer would differ if nothing were held, waiting or rejected."}
        warnings: &warnings {type: array, items: *string, description: "Why the state may be behind the directories, whatever was asked."}
    Results:
      type: object
      required: [results]
      properties:
        results: {type: array, items: {oneOf: [{$ref: "#/components/schemas/Verdict"}, {$ref: "#/components/schemas/Error"}]}}
    Entry:
      type: object
      required: [object, identity, setting, from_parent, chain]
      properties:
        object: *string
        identity: *string
        setting: {enum: [allow, deny]}
        from_parent: *boolean
        role: *string
        chain: &persons {type: array, items: *person}
        other_chains: {type: array, items: *persons, description: The other ways from the person to the identity.}
        more_chains: *boolean
    Explanation:
      allOf: [{$ref: "#/components/schemas/Verdict"}]
      required: [plain_setting, winner, agreeing, beaten, skipped]
      properties:
        plain_setting: *setting
        winner: {oneOf: [{$ref: "#/components/schemas/Entry"}, {type: "null"}]}
        agreeing: &entries {type: array, items: {$ref: "#/components/schemas/Entry"}}
        beaten: *entries
        skipped: *entries
        inheritance_ends: *string
        gate: {$ref: "#/components/schemas/Explanation"}
        level_chain: *persons
        branch_policies:
          type: object
          required: [stops_push, policies, note]
          properties: {stops_push: *boolean, policies: *strings, note: *string}
    People:
      type: object
      required: [total, people]
      properties:
        total: *integer
        people: *persons
        permission: *string
        object: *string
        group: *person
        below: *boolean
        could: *boolean
        not_followed: {type: string, description: "With could, the ways that were not looked for."}
        caveat: *string
        not_read: *notRead
        kept_out: *keptOut
        accepted_total: &acceptedTotal {type: integer, description: "The accepted state's total, where its list is not the server's."}
        observed_total: &observedTotal {type: integer, description: The total in that case. Present with kept_out.}
        warnings: *warnings
    Groups:
      type: object
      required: [who, total, groups]
      properties:
        who: *person
        total: *integer
        groups: *persons
        caveat: *string
        kept_out: *keptOut
        accepted_total: *acceptedTotal
        observed_total: *observedTotal
        warnings: *warnings
    Access:
      type: object
      required: [who, access_level, total, objects]
      properties:
        who: *person
        access_level: *string
        access_level_assumed: *boolean
        total: *integer
        caveat: *string
        kept_out: *keptOut
        accepted_total: *acceptedTotal
        observed_total: *observedTotal
        warnings: *warnings
        objects: &held
          type: array
          items:
            type: object
            required: [object, permissions, scope, like_parent]
            properties:
              object: *string
              permissions: *strings
              scope: *string
              like_parent: *boolean
              role: *string
              gated: {type: boolean, description: A group gives this only to those of its members whom another group lets into the scope.}
    Runs:
      type: object
      required: [runs]
      properties:
        runs: &runs
          type: array
          items:
            type: object
            required: [run, time, trigger, status, people_gained, people_lost, verdict]
            properties:
              run: *integer
              time: &time {type: string, format: date-time}
              trigger: *string
              status: &status {enum: [unchanged, applied, planned, held, failed]}
              people_gained: {type: integer, description: Without what was held.}
              people_lost: *integer
              hold: *integer
              verdict: *string
    Decision:
      type: object
      required: [hold, status, by, at, reason]
      properties:
        hold: *integer
        status: &holdStatus {enum: [open, approved, rejected, reopened, withdrawn, superseded]}
        by: *string
        actor: {type: object, description: The same as data., properties: {name: *string, token: *boolean, as: *string}}
        at: *time
        reason: *string
        first: {$ref: "#/components/schemas/Decision", description: "The other approval, where two were needed."}
    Holds:
      type: object
      required: [holds]
      properties:
        holds: &holds
          type: array
          items:
            type: object
            required: [id, status, since, reasons, people_gained, people_lost]
            properties:
              id: *integer
              status: *holdStatus
              since: *time
              reasons: *strings
              people_gained: *integer
              people_lost: *integer
              people_gained_in_force: &inForce {type: integer, description: "By the part of its changes that a server has acted on by itself."}
              people_lost_in_force: *inForce
              headline: *string
              match: {type: string, description: The code that a decision can give to be sure of this hold.}
              decision: &decision {$ref: "#/components/schemas/Decision"}
              danger: {type: string, description: The worst of the reasons that is not a number of people.}
              where: {type: string, description: What the hold keeps its changes out of.}
              write_counts: {type: string, description: Only in a hold of writes to Azure DevOps.}
              scopes: *strings
              first_approval: *decision
              lapsed_approvals: {type: array, items: *decision, description: "First approvals by accounts that have since ended."}
              reopening: *decision
              replaced_by: {type: integer, description: The hold that took over its changes.}
    Status:
      type: object
      required: [sources, runs, holds, unsent]
      properties:
        sources: &sources
          type: array
          items:
            type: object
            required: [name, stale, accounts, groups]
            properties: {name: *string, stale: *boolean, accounts: *integer, groups: *integer, incremental: *boolean, last_good_read: *time, error: *string}
        runs: *runs
        holds: *holds
        rejected: &rejected
          type: array
          description: The rejections that still keep something out.
          items:
            type: object
            required: [hold, changes, people_gained, people_lost]
            properties:
              hold: *integer
              match: *string
              changes: *integer
              writes: *integer
              people_gained: {type: integer, description: If the changes came in now.}
              people_lost: *integer
              people_gained_in_force: *inForce
              people_lost_in_force: *inForce
              decision: *decision
        verified:
          type: array
          description: The service's last comparison of results with each server.
          items:
            type: object
            required: [collection, compared, agree]
            properties:
              collection: *string
              at: *time
              compared: *integer
              agree: *integer
              tried: *time
              error: {type: string, description: Why the last attempt has failed.}
              disputes:
                type: array
                items: {type: object, properties: {kind: *string, since: *time, results: *integer, example: *string, descriptors: *strings}}
        changes_waiting: *integer
        first_waiting: {type: array, items: {type: string}}
        writes: &writes
          type: array
          items:
            type: object
            properties:
              collection: *string
              action: {enum: [add, remove]}
              member: *string
              group: *string
              state: {type: string, examples: [planned, queued, sent, confirmed, failed, waiting, held, rejected]}
              hold: *integer
              note: *string
        writes_failed: *integer
        writes_waiting: *integer
        unsent: *integer
        unsent_error: *string
        policy_error: *string
        config_error: *string
    Cause:
      type: object
      required: [kind, summary, state, people_gained, people_lost, rows]
      properties:
        kind: {type: string, examples: [member_added, group_nested, account_disabled, entry_changed, correction]}
        summary: *string
        state: {enum: [applied, in_force, held, planned, over, awaits_write]}
        hold: *integer
        source: *string
        people_gained: *integer
        people_lost: *integer
        main_gain: &highlight
          type: object
          properties: {permission: *string, object: *string, scope: *string, people: *integer, sensitive: *boolean}
        main_loss: *highlight
        by: &author {type: object, description: Who made all of its changes., properties: {name: *string, id: *string}}
        at: {type: string, format: date-time, description: When the first of them was made.}
        self_added: *boolean
        changes: {type: integer, description: "How many changes it has, where there are several and something is known of one."}
        edits:
          type: array
          items: {type: object, properties: {subject: *string, subject_id: *string, by: *author, at: *string, self_added: *boolean}}
        written: {type: boolean, description: It takes effect through permsync's own writes.}
        approval: *decision
        by_clock: {type: boolean, description: Its expiry dates have come.}
        until: {type: string, format: date-time, description: When a cause that is over ended.}
        leads_to: {type: string, description: A sensitive permission that its people can now give themselves.}
        stake: {type: object, description: The same as data., properties: {object: *string, permission: *string, administers: *boolean, denied: *boolean}}
        entry:
          type: object
          description: What has changed in an edited entry.
          properties: {object: *string, who: *string, allow_set: *strings, deny_set: *strings, allow_cleared: *strings, deny_cleared: *strings}
        summarised: {type: boolean, description: A row then holds all that any of its people gained or lost.}
        merged: {type: integer, description: "How many causes this one stands for, where there were too many to tell apart."}
        rows:
          type: array
          items:
            type: object
            required: [people, gained, lost]
            properties:
              people: *persons
              more_people: *integer
              gained: &grants
                type: array
                items: {type: object, required: [object, permissions], properties: {object: *string, permissions: *strings, sensitive: *boolean}}
              lost: *grants
    Report:
      type: object
      required: [run, status, time, trigger, people_gained, people_lost, causes, changes_without_effect]
      properties:
        run: *integer
        status: *status
        time: *time
        trigger: *string
        baseline: *boolean
        people_gained: {type: integer, description: Over all causes including the held ones.}
        people_lost: *integer
        causes: {type: array, items: {$ref: "#/components/schemas/Cause"}}
        changes_without_effect: *integer
        changes_waiting: *integer
        first_waiting: {type: array, items: {type: string}}
        policy_edits: {type: array, items: *string, description: "The changes to expectations and waivers, in words."}
        hold: *integer
        holds: *holds
        rejected: *rejected
        renamed_sources: {type: array, items: {type: object, properties: {from: *string, to: *string}}}
        hold_partly_in_force: *boolean
        caveat: {type: string, description: Why a what-if may mislead.}
        kept_out: *keptOut
        decision: *decision
        closed_holds: {type: array, items: *decision}
        alerts: {type: array, items: {type: object, properties: {kind: *string, text: *string, hold: *integer, scope: *string}}}
        sources: *sources
        writes: *writes
        warnings: *strings
        errors: *strings
        truncated: {type: boolean, description: "Replies hold at most 100 causes of 10 rows of 100 people and 50 objects."}
    Audit:
      type: object
      required: [time, findings, waived, checks]
      properties:
        left_out: {type: integer, description: The findings that check and severity have not picked.}
        time: *time
        findings: &findings
          type: array
          items:
            type: object
            required: [id, check, severity, message, advice, people, people_total, objects, path]
            properties:
              id: {type: string, description: Stays the same for as long as the finding does.}
              check: *string
              severity: {enum: [high, medium, low]}
              message: *string
              advice: *string
              scope: *string
              people: *persons
              people_total: {type: integer, description: At most 200 are listed.}
              objects: *strings
              path: {type: array, items: *string, description: From the first of the people through each group.}
              monthly_cost: {type: number}
              waiver: {type: object, properties: {reason: *string, until: *string, ended: *boolean}}
        waived: *findings
        checks:
          type: array
          items:
            type: object
            required: [check, status, findings]
            properties:
              check: *string
              status: {enum: [passed, failed, waived, not_checked]}
              findings: *integer
              reason: {type: string, description: What could not be checked.}
        caveat: *string
    Lint:
      type: object
      required: [findings]
      properties:
        findings: {type: array, items: {type: object, required: [check, message, advice], properties: {check: *string, message: *string, advice: *string}}}
        warnings: *warnings
    Matches:
      type: object
      required: [people, people_total, deleted, deleted_total, groups, groups_total, objects, objects_total]
      properties:
        people: *persons
        people_total: *integer
        deleted: *persons
        deleted_total: *integer
        groups: *persons
        groups_total: *integer
        objects: *strings
        objects_total: *integer
        projects: *strings
        projects_total: *integer
        warnings: *warnings
    History:
      type: object
      required: [who, since, initial, events]
      properties:
        who: *person
        since: {type: string, format: date-time, description: When the history begins.}
        initial: *held
        older: {type: integer, description: "Present where there may be earlier runs. Give it as before; initial is then empty."}
        caveat: *string
        warnings: *warnings
        events:
          type: array
          description: The newest first.
          items:
            type: object
            required: [run, time, kind, cause, gained, lost]
            properties:
              run: *integer
              time: *time
              kind: *string
              cause: *string
              by: *author
              at: *string
              self_added: *boolean
              decision: *decision
              summarised: *boolean
              gained: *grants
              lost: *grants
