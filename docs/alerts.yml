# Example Prometheus rules. Every server reports the same totals, hence `max`.
groups:
  - name: pullhand
    rules:
      - alert: PullhandStaleBaseBranch
        expr: max(increase(pullhand_errors_total{code="StaleBaseBranch"}[1h])) > 3
        annotations:
          summary: Runs keep restarting because their base branch moves, and each restart costs model calls. Check `stale_base`.
      - alert: PullhandModelUnavailable
        expr: max(increase(pullhand_errors_total{code="ModelUnavailable"}[15m])) > 0
        annotations:
          summary: The model's provider refuses or fails. Run `pullhand doctor`.
      - alert: PullhandSpendingFast
        expr: max(increase(pullhand_cost_usd_total[1h])) > 50
        annotations:
          summary: Model calls cost over $50 in the last hour.
      - alert: PullhandQueueIsLong
        expr: max(pullhand_active_runs{status="pending"}) > 10
        for: 30m
        annotations:
          summary: Runs are waiting to start. Is a worker up? Is PULLHAND_MAX_RUNS too low?
      - alert: PullhandInboxIsStuck
        expr: max(pullhand_inbox_overdue_seconds) > 300
        for: 5m
        annotations:
          summary: A delivery is not being dispatched. The server's log has the cause.
      - alert: PullhandDeadLetters
        expr: max(pullhand_inbox_deliveries{state="failed"}) > 0
        annotations:
          summary: A delivery failed after all retries. See `pullhand dead-letters`.
      - alert: PullhandDrift
        expr: max(increase(pullhand_drift_total[1h])) > 5
        annotations:
          summary: Valkey or Temporal keeps disagreeing with Postgres.
      - alert: PullhandWebhooksAreSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(pullhand_webhook_seconds_bucket[10m]))) > 2
        for: 10m
        annotations:
          summary: Webhooks are answered slowly. GitHub gives up on a webhook after 10 seconds.
