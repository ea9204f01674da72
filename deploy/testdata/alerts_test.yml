# Each alert fires when it should, and for nothing that is healthy or intended.
rule_files: [../monitoring/alerts.yml]
evaluation_interval: 30s
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="stpd",instance="a"}', values: 1 0 0 0}
      - {series: 'up{job="stpd",instance="restarted"}', values: 1 1 0 1}
      - {series: 'up{job="other",instance="c"}', values: 0 0 0 0}
      - {series: 'process_start_time_seconds{job="stpd",instance="a"}', values: 1 2 3 4}
      - {series: 'process_start_time_seconds{job="stpd",instance="restarted"}', values: 1 1 1 2}
    alert_rule_test:
      - eval_time: 150s
        alertname: StpdDown
        exp_alerts:
          - exp_labels: {severity: critical, job: stpd, instance: a}
            exp_annotations:
              summary: a does not answer
              remedy: see systemctl status stpd, and check that its mate has the traffic
      - eval_time: 3m
        alertname: StpdRestarting
        exp_alerts:
          - exp_labels: {severity: major, job: stpd, instance: a}
            exp_annotations: {summary: a has restarted 3 times in 15 minutes, remedy: see journalctl -u stpd}
      - {eval_time: 7m, alertname: StpdNotMonitored, exp_alerts: []}
      - eval_time: 15m
        alertname: StpdNotMonitored
        exp_alerts:
          - exp_labels: {severity: major, job: stpd}
            exp_annotations:
              summary: the job stpd has no target
              remedy: add each daemon's --http address to a scrape job named stpd

  - interval: 1m
    input_series:
      - {series: 'stpd_destinations{network="nat",state="accessible"}', values: 9 7 7 7}
      - {series: 'stpd_destinations{network="nat",state="inaccessible"}', values: 0 2 2 2}
      - {series: 'stpd_linkset_available_links{linkset="failed"}', values: 1 0 0 0}
      - {series: 'stpd_link_active{linkset="failed",slc="0"}', values: 1 1 1 1}
      - {series: 'stpd_link_available{linkset="failed",slc="0"}', values: 1 0 0 0}
      - {series: 'stpd_linkset_available_links{linkset="deactivated"}', values: 0 0 0 0}
      - {series: 'stpd_link_active{linkset="deactivated",slc="0"}', values: 0 0 0 0}
      - {series: 'stpd_link_available{linkset="deactivated",slc="0"}', values: 0 0 0 0}
    alert_rule_test:
      - {eval_time: 1m, alertname: StpdDestinationsInaccessible, exp_alerts: []}
      - eval_time: 2m
        alertname: StpdDestinationsInaccessible
        exp_alerts:
          - exp_labels: {severity: critical, network: nat, state: inaccessible}
            exp_annotations: {summary: "destinations inaccessible in nat: 2", remedy: see stpctl rept-stat-alm}
      - eval_time: 2m
        alertname: StpdLinksetDown
        exp_alerts:
          - exp_labels: {severity: major, linkset: failed}
            exp_annotations: {summary: linkset failed has no available link, remedy: "see stpctl rept-stat-slk:lsn=failed"}
      - {eval_time: 2m, alertname: StpdLinkUnavailable, exp_alerts: []}
      - eval_time: 3m
        alertname: StpdLinkUnavailable
        exp_alerts:
          - exp_labels: {severity: minor, linkset: failed, slc: 0}
            exp_annotations: {summary: link failed/0 is unavailable, remedy: "see stpctl rept-stat-slk:lsn=failed"}

  - interval: 1m
    input_series:
      - {series: 'stpd_link_changeovers_total{linkset="msc",slc="0"}', values: 0+1x15}
      - {series: 'stpd_link_changeovers_total{linkset="msc",slc="1"}', values: 7x7 8x7}
      - {series: 'stpd_link_congested_seconds_total{linkset="msc",slc="0"}', values: 0+1x15}
      - {series: 'stpd_link_congested_seconds_total{linkset="msc",slc="1"}', values: 0+15x15}
      - {series: 'stpd_discarded_messages_total{reason="no_route"}', values: 0+300x15}
      - {series: 'stpd_discarded_messages_total{reason="screened"}', values: 0+300x15}
      - {series: 'stpd_discarded_messages_total{reason="unconfirmed"}', values: 0x12 900x2}
      - {series: 'stpd_transit_seconds_bucket{network="slow",le="0.01"}', values: 0+50x15}
      - {series: 'stpd_transit_seconds_bucket{network="slow",le="0.5"}', values: 0+100x15}
      - {series: 'stpd_transit_seconds_bucket{network="slow",le="+Inf"}', values: 0+100x15}
      - {series: 'stpd_transit_seconds_bucket{network="fast",le="0.01"}', values: 0+99x15}
      - {series: 'stpd_transit_seconds_bucket{network="fast",le="0.5"}', values: 0+100x15}
      - {series: 'stpd_transit_seconds_bucket{network="fast",le="+Inf"}', values: 0+100x15}
    alert_rule_test:
      - eval_time: 14m
        alertname: StpdLinkFlapping
        exp_alerts:
          - exp_labels: {severity: major, linkset: msc, slc: 0}
            exp_annotations: {summary: link msc/0 keeps failing, remedy: "see its last failure, and check the path or the span"}
      - eval_time: 14m
        alertname: StpdLinkCongested
        exp_alerts:
          - exp_labels: {severity: minor, linkset: msc, slc: 1}
            exp_annotations: {summary: link msc/1 is congested 25% of the time, remedy: "add links to the linkset, or reduce the load"}
      - eval_time: 14m
        alertname: StpdDiscarding
        exp_alerts:
          - exp_labels: {severity: major, reason: no_route}
            exp_annotations: {summary: 5 messages a second are discarded as no_route, remedy: see stpctl rept-meas}
      - eval_time: 14m
        alertname: StpdSlowTransit
        exp_alerts:
          - exp_labels: {severity: minor, network: slow}
            exp_annotations:
              summary: over 5% of messages are queued for more than 100 ms in slow
              remedy: look for queues on links, and at the host's load

  - interval: 1m
    input_series:
      - {series: 'stpd_subsystem_allowed{point="2-20-1",ssn="6"}', values: 0x15}
      - {series: 'stpd_subsystem_allowed{point="2-20-1",ssn="1"}', values: 1x15}
      - {series: 'stpd_gtt_member_available{group="hlr",member="a"}', values: 0x15}
      - {series: 'stpd_gtt_member_available{group="smsc",member="a"}', values: 0x15}
      - {series: 'stpd_gtt_member_available{group="smsc",member="b"}', values: 1x15}
      - {series: 'stpd_sccp_failed_messages_total{cause="no_rule"}', values: 0+300x15}
      - {series: 'stpd_sccp_failed_messages_total{cause="discarded_by_rule"}', values: 0+300x15}
    alert_rule_test:
      - eval_time: 14m
        alertname: StpdSubsystemProhibited
        exp_alerts:
          - exp_labels: {severity: major, point: 2-20-1, ssn: 6}
            exp_annotations: {summary: subsystem 6 of 2-20-1 cannot take messages, remedy: see stpctl rept-stat-ss}
      - eval_time: 14m
        alertname: StpdGroupUnavailable
        exp_alerts:
          - exp_labels: {severity: critical, group: hlr}
            exp_annotations: {summary: no member of group hlr is available, remedy: "see stpctl rept-meas-gtt:grp=hlr"}
      - eval_time: 14m
        alertname: StpdNotRelaying
        exp_alerts:
          - exp_labels: {severity: major, cause: no_rule}
            exp_annotations: {summary: 5 SCCP messages a second fail as no_rule, remedy: see stpctl rept-stat-sccp}
