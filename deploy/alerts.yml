# Prometheus alert rules for one installation of Purser. Fit the thresholds to your volume.
# Every process reports the whole installation, so each rule takes the maximum.
groups:
  - name: purser
    rules:
      - alert: PurserUnreadable
        expr: absent(purser_delivery_backlog >= 0)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Purser is down, or cannot read Postgres. Ask /readyz.
      - alert: PurserNetworkDown
        expr: min by (network) (purser_network_up) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No node of a network answers, so work there waits.
      - alert: PurserNoWorker
        expr: max(purser_workers_alive) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No worker runs, so nothing is paid or delivered.
      - alert: PurserSignerTokenEnding
        expr: min(purser_signer_token_life) < 0.4
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The transit token is no longer renewed, and payments will wait once it expires. Replace it.
      - alert: PurserNodeFailing
        expr: sum by (network, node) (rate(purser_node_errors_total[10m])) > 0.2 * sum by (network, node) (rate(purser_node_request_seconds_count[10m]))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A node fails or refuses over one call in six. Its plan may be too small.
      - alert: PurserFeePayerLow
        expr: max(purser_fee_payer_sol) < 0.1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The fee payer is nearly out of SOL, and at zero payments wait. Send it more.
      - alert: PurserRelayerLow
        expr: max(purser_base_relayer_eth) < 0.001
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The relayer is nearly out of ETH, and at zero payments on Base wait. Send it more.
      - alert: PurserTempoRelayerLow
        expr: max(purser_tempo_relayer_usd) < 2
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The relayer on Tempo is nearly out of dollars, and at zero payments there wait. Send it more.
      - alert: PurserReconcileRequired
        expr: max(purser_wallets_awaiting_reconcile) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Wallets have stopped because the chain is ahead of the database. Run purser reconcile.
      - alert: PurserWorkflowsUnstarted
        expr: max(purser_workflows_unstarted) > 0
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Accepted requests are not starting. Check Temporal and the workers.
      - alert: PurserPaymentsFailing
        expr: max(increase(purser_payments_total{outcome="failed"}[15m])) > 5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: More than five payments failed in 15 minutes. List them with status=failed.
      - alert: PurserSpendsPilingUp
        expr: max(purser_spends_in_flight) > 1000
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Over 1,000 spends wait for an approval or for the chain.
      - alert: PurserWebhookDegraded
        expr: max(purser_webhooks_degraded) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A webhook is paused after failing. Its events are kept. See the dashboard.
      - alert: PurserDeliveriesLate
        expr: max(purser_delivery_lag_seconds) > 900
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: An event for an active webhook has waited over 15 minutes.
      - alert: PurserDeliveryBacklog
        expr: max(purser_delivery_backlog) > 100000
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Over 100,000 deliveries are queued.
      - alert: PurserLedgerLate
        expr: max(purser_ledger_lag_seconds) > 300
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The entries of a compact wallet are not being appended. Check the workers and the RPC node.
      - alert: PurserBaseBehind
        expr: max(purser_base_blocks_behind) > 900
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Deposits on Base are read over 30 minutes late. Check its RPC node.
      - alert: PurserTempoBehind
        expr: max(purser_tempo_blocks_behind) > 3600
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Deposits on Tempo are read late. Check its RPC node.
      - alert: PurserDepositUnread
        expr: max(purser_transactions_unread) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: A deposit may be unbooked. purser audit names the transaction.
      - alert: PurserFeeBudgetNearlyUsed
        expr: max by (org) (purser_fees_today_lamports) > 0.9 * max by (org) (purser_fee_budget_lamports)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: An organisation has used over 90% of its fee budget for today.
      - alert: PurserProgramOutdated
        expr: max(purser_program_revisions_behind) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: The deployed program is older than the shipped one. Run purser program deploy.
