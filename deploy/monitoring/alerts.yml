# Alerting rules for Prometheus. They expect every stpd in a job named stpd. Their
# severities have the names of stpd's own.
groups:
  - name: stpd
    rules:
      - alert: StpdDown
        expr: up{job="stpd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          remedy: see systemctl status stpd, and check that its mate has the traffic

      - alert: StpdNotMonitored
        expr: absent(up{job="stpd"})
        for: 5m
        labels: {severity: major}
        annotations:
          summary: the job stpd has no target
          remedy: add each daemon's --http address to a scrape job named stpd

      - alert: StpdRestarting
        expr: changes(process_start_time_seconds{job="stpd"}[15m]) >= 3
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in 15 minutes"
          remedy: see journalctl -u stpd

      - alert: StpdDestinationsInaccessible
        expr: stpd_destinations{state="inaccessible"} > 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "destinations inaccessible in {{ $labels.network }}: {{ $value }}"
          remedy: see stpctl rept-stat-alm

      # A linkset whose links are all deactivated is down on purpose.
      - alert: StpdLinksetDown
        expr: stpd_linkset_available_links == 0 and on (instance, network, linkset) stpd_link_active == 1
        for: 30s
        labels: {severity: major}
        annotations:
          summary: "linkset {{ $labels.linkset }} has no available link"
          remedy: "see stpctl rept-stat-slk:lsn={{ $labels.linkset }}"

      - alert: StpdLinkUnavailable
        expr: stpd_link_available == 0 and stpd_link_active == 1
        for: 2m
        labels: {severity: minor}
        annotations:
          summary: "link {{ $labels.linkset }}/{{ $labels.slc }} is unavailable"
          remedy: "see stpctl rept-stat-slk:lsn={{ $labels.linkset }}"

      - alert: StpdLinkFlapping
        expr: increase(stpd_link_changeovers_total[15m]) > 4
        labels: {severity: major}
        annotations:
          summary: "link {{ $labels.linkset }}/{{ $labels.slc }} keeps failing"
          remedy: see its last failure, and check the path or the span

      # The time counts congestion that comes and goes between scrapes.
      - alert: StpdLinkCongested
        expr: rate(stpd_link_congested_seconds_total[5m]) > 0.05
        labels: {severity: minor}
        annotations:
          summary: "link {{ $labels.linkset }}/{{ $labels.slc }} is congested {{ $value | humanizePercentage }} of the time"
          remedy: add links to the linkset, or reduce the load

      - alert: StpdDiscarding
        expr: rate(stpd_discarded_messages_total{reason!~"screened|sccp"}[2m]) > 1
        for: 5m
        labels: {severity: major}
        annotations:
          summary: "{{ $value | humanize }} messages a second are discarded as {{ $labels.reason }}"
          remedy: see stpctl rept-meas

      - alert: StpdSlowTransit
        expr: histogram_quantile(0.95, rate(stpd_transit_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: {severity: minor}
        annotations:
          summary: "over 5% of messages are queued for more than 100 ms in {{ $labels.network }}"
          remedy: look for queues on links, and at the host's load

      - alert: StpdSubsystemProhibited
        expr: stpd_subsystem_allowed == 0
        for: 1m
        labels: {severity: major}
        annotations:
          summary: "subsystem {{ $labels.ssn }} of {{ $labels.point }} cannot take messages"
          remedy: see stpctl rept-stat-ss

      - alert: StpdGroupUnavailable
        expr: sum by (instance, network, group) (stpd_gtt_member_available) == 0
        labels: {severity: critical}
        annotations:
          summary: "no member of group {{ $labels.group }} is available"
          remedy: "see stpctl rept-meas-gtt:grp={{ $labels.group }}"

      - alert: StpdNotRelaying
        expr: rate(stpd_sccp_failed_messages_total{cause!~".*_by_rule"}[2m]) > 1
        for: 5m
        labels: {severity: major}
        annotations:
          summary: "{{ $value | humanize }} SCCP messages a second fail as {{ $labels.cause }}"
          remedy: see stpctl rept-stat-sccp
