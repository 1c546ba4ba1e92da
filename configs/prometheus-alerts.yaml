# Example alert rules, for a scrape job named permsync. docs/service.md lists the
# metrics. Instances that share a state report the same values, hence max.
groups:
  - name: permsync
    rules:
      - alert: PermsyncDown
        expr: absent(up{job="permsync"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No permsync instance answers.

      - alert: PermsyncStateUnreadable
        expr: permsync_state_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot read its state. Run permsync doctor."

      - alert: PermsyncNobodySyncs
        expr: max by (job) (permsync_leader) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No instance is syncing. The log says why.

      # Keep this above the longest gap in any source's schedule.
      - alert: PermsyncSourceOld
        expr: max by (job, source) (permsync_source_last_good_read_age_seconds) > 2 * 3600
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.source }} has not been read for two hours, so its leavers keep their access."

      - alert: PermsyncSourceFailing
        expr: max by (job, source) (permsync_source_stale) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} cannot be read. permsync status says why."

      - alert: PermsyncHoldWaiting
        expr: max by (job) (permsync_open_holds) > 0
        for: 4h
        labels: {severity: warning}
        annotations:
          summary: A held change has waited for four hours. permsync status lists it.

      - alert: PermsyncChangesKeptOut
        expr: max by (job) (permsync_rejected_holds + permsync_waiting_changes) > 0
        for: 3d
        labels: {severity: warning}
        annotations:
          summary: Rejected or waiting changes have kept the answers apart from the directories for three days. permsync status lists them.

      - alert: PermsyncWritesFailing
        expr: max by (job) (permsync_failed_writes) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: Writes to Azure DevOps fail, so leavers may keep their access there. permsync status says why.

      - alert: PermsyncWritesWaiting
        expr: max by (job) (permsync_waiting_writes) > 0
        for: 4h
        labels: {severity: warning}
        annotations:
          summary: Writes to Azure DevOps have waited for four hours, so the server differs from the answers. permsync status says why.

      - alert: PermsyncMessagesUnsent
        expr: max by (job) (permsync_unsent_messages) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Mail or a webhook is not getting through. permsync status says why.

      - alert: PermsyncFileRefused
        expr: permsync_config_ok == 0 or permsync_policy_ok == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused a changed config or policy, and runs on the previous one."
