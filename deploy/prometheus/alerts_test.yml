# For `promtool test rules`.
rule_files: [alerts.yml]
tests:
  - name: two nodes give one alert, as the last seven days begin
    interval: 1m
    input_series:
      - series: cvpki_authority_expiry_seconds{authority="UTDV", kind="dv", instance="a"}
        values: 604860-60x5
      - series: cvpki_authority_expiry_seconds{authority="UTDV", kind="dv", instance="b"}
        values: 604860-60x5
    alert_rule_test:
      - {eval_time: 0m, alertname: CvpkiAuthorityExpiring, exp_alerts: []}
      - eval_time: 1m
        alertname: CvpkiAuthorityExpiring
        exp_alerts:
          - exp_labels: {authority: UTDV, kind: dv, severity: critical}
            exp_annotations: {summary: UTDV has 6 days left}

  - name: only an outage that lasts gives an alert
    interval: 1m
    input_series:
      - series: cvpki_up{component="token", instance="a"}
        values: 1 0 1 0 0 0
    alert_rule_test:
      - {eval_time: 1m, alertname: CvpkiComponentDown, exp_alerts: []}
      - eval_time: 5m
        alertname: CvpkiComponentDown
        exp_alerts:
          - exp_labels: {component: token, instance: a, severity: critical}
            exp_annotations: {summary: token down on a}

  - name: an item of status keeps its severity
    interval: 1m
    input_series:
      - series: cvpki_attention_items{authority="UTDV", kind="tls-client", severity="critical", instance="a"}
        values: 2x12
    alert_rule_test:
      - eval_time: 11m
        alertname: CvpkiNeedsAttention
        exp_alerts:
          - exp_labels: {authority: UTDV, kind: tls-client, severity: critical}
            exp_annotations: {summary: tls-client needs attention; see `cvpki status --check`}
