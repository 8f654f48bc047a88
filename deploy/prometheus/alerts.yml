# Example rules for a scrape job named cvpki. All nodes report the database's figures alike, so the
# rules on those drop `instance`, and alert once.
groups:
  - name: cvpki
    rules:
      - alert: CvpkiDown
        expr: up{job="cvpki"} == 0 or absent(up{job="cvpki"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "A cvpki node does not answer"}
      - alert: CvpkiComponentDown
        expr: cvpki_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.component }} down on {{ $labels.instance }}"}

      # Whatever `cvpki status --check` reports. The rules after it give figures for some of that.
      - alert: CvpkiNeedsAttention
        expr: max without (instance) (cvpki_attention_items) > 0
        for: 10m
        annotations: {summary: "{{ $labels.kind }} needs attention; see `cvpki status --check`"}

      - record: cvpki:authority_expiry:days
        expr: floor(min without (instance) (cvpki_authority_expiry_seconds - 1) / 86400)
      - alert: CvpkiCvcaDue
        expr: cvpki:authority_expiry:days{kind="cvca"} < 60
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.authority }} has {{ $value }} days left"}
      - alert: CvpkiAuthorityExpiring
        # A terminal's certificate may last only a day.
        expr: cvpki:authority_expiry:days{kind!="terminal"} < 7 or cvpki:authority_expiry:days < 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.authority }} has {{ $value }} days left"}
      - alert: CvpkiAuthorityUncertified
        expr: min without (instance) (cvpki_authority_certified) == 0
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.authority }} has no certificate"}

      - alert: CvpkiListBehind
        expr: max without (instance) (cvpki_list_lag_seconds) > 3600
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.list }} lacks a change that is over an hour old"}
      - alert: CvpkiListCopyStale
        expr: max without (instance) (cvpki_list_copy_stale) == 1
        labels: {severity: warning}
        annotations: {summary: "The copy of the list of {{ $labels.list }} is too old"}
      - alert: CvpkiListCopyKeepsEntries
        expr: max without (instance) (cvpki_list_copy_kept_entries) > 0
        labels: {severity: warning}
        annotations: {summary: "The list of {{ $labels.list }} has lost {{ $value }} revoked cards"}
      - alert: CvpkiJobFailing
        expr: max without (instance) (cvpki_jobs_failing) > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "A {{ $labels.kind }} job fails; see `cvpki status`"}
      - alert: CvpkiQueueWaiting
        expr: max without (instance) (cvpki_queue_depth) > 0
        for: 1d
        labels: {severity: warning}
        annotations: {summary: "The queue {{ $labels.queue }} has not been empty for a day"}

      - alert: CvpkiOwnFaults
        expr: increase(cvpki_outcomes_total{outcome=~"internal|database|token|pin|clock"}[10m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Decisions end with the outcome {{ $labels.outcome }}"}
      - alert: CvpkiTokenSlow
        expr: histogram_quantile(0.9, rate(cvpki_token_duration_seconds_bucket[10m])) > 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The token is slow on {{ $labels.instance }}"}
      - alert: CvpkiDatabaseSlow
        expr: histogram_quantile(0.9, rate(cvpki_database_duration_seconds_bucket[10m])) > 0.25
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The database is slow on {{ $labels.instance }}"}
