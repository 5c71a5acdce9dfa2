# promtool test rules tests/server/alerts.promtool.yml
rule_files: [../../deploy/alerts.yml]
tests:
  - name: a healthy installation raises nothing
    interval: 1m
    input_series:
      - { series: "purser_fee_payer_sol", values: 5x45 }
      - { series: 'purser_network_up{network="base"}', values: 1x45 }
      - { series: "purser_workers_alive", values: 2x45 }
      - { series: "purser_signer_token_life", values: 0.5x45 }
      - { series: 'purser_node_errors_total{network="base",node="1 a",kind="rate"}', values: 0+1x45 }
      - { series: 'purser_node_request_seconds_count{network="base",node="1 a"}', values: 0+100x45 }
      - { series: "purser_base_relayer_eth", values: 1x45 }
      - { series: "purser_tempo_relayer_usd", values: 100x45 }
      - { series: "purser_tempo_blocks_behind", values: 0x45 }
      - { series: "purser_wallets_awaiting_reconcile", values: 0x45 }
      - { series: "purser_workflows_unstarted", values: 0x45 }
      - { series: 'purser_payments_total{outcome="failed"}', values: 0x45 }
      - { series: "purser_spends_in_flight", values: 0x45 }
      - { series: "purser_webhooks_degraded", values: 0x45 }
      - { series: "purser_delivery_lag_seconds", values: 0x45 }
      - { series: "purser_delivery_backlog", values: 0x45 }
      - { series: "purser_ledger_lag_seconds", values: 0x45 }
      - { series: "purser_base_blocks_behind", values: 0x45 }
      - { series: "purser_transactions_unread", values: 0x45 }
      - { series: 'purser_fees_today_lamports{org="a"}', values: 0x45 }
      - { series: "purser_program_revisions_behind", values: 0x45 }
      - { series: 'purser_fee_budget_lamports{org="a"}', values: 100x45 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples: []
  - name: each fault raises its alert
    interval: 1m
    input_series:
      - { series: "purser_fee_payer_sol", values: 0.05x45 }
      - { series: 'purser_network_up{network="base"}', values: 0x45 }
      - { series: "purser_workers_alive", values: 0x45 }
      - { series: "purser_signer_token_life", values: 0.1x45 }
      - { series: 'purser_node_errors_total{network="base",node="1 a",kind="rate"}', values: 0+50x45 }
      - { series: 'purser_node_request_seconds_count{network="base",node="1 a"}', values: 0+100x45 }
      - { series: "purser_base_relayer_eth", values: 0.0001x45 }
      - { series: "purser_tempo_relayer_usd", values: 1x45 }
      - { series: "purser_tempo_blocks_behind", values: 4000x45 }
      - { series: "purser_wallets_awaiting_reconcile", values: 1x45 }
      - { series: "purser_workflows_unstarted", values: 3x45 }
      - { series: 'purser_payments_total{outcome="failed"}', values: 0+1x45 }
      - { series: "purser_spends_in_flight", values: 2000x45 }
      - { series: "purser_webhooks_degraded", values: 1x45 }
      - { series: "purser_delivery_lag_seconds", values: 1000x45 }
      - { series: "purser_delivery_backlog", values: 200000x45 }
      - { series: "purser_ledger_lag_seconds", values: 600x45 }
      - { series: "purser_base_blocks_behind", values: 1000x45 }
      - { series: "purser_transactions_unread", values: 1x45 }
      - { series: 'purser_fees_today_lamports{org="a"}', values: 95x45 }
      - { series: "purser_program_revisions_behind", values: 1x45 }
      - { series: 'purser_fee_budget_lamports{org="a"}', values: 100x45 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="PurserFeePayerLow"}', value: 1 }
          - { labels: '{alertname="PurserNetworkDown"}', value: 1 }
          - { labels: '{alertname="PurserNoWorker"}', value: 1 }
          - { labels: '{alertname="PurserSignerTokenEnding"}', value: 1 }
          - { labels: '{alertname="PurserNodeFailing"}', value: 1 }
          - { labels: '{alertname="PurserRelayerLow"}', value: 1 }
          - { labels: '{alertname="PurserTempoRelayerLow"}', value: 1 }
          - { labels: '{alertname="PurserTempoBehind"}', value: 1 }
          - { labels: '{alertname="PurserReconcileRequired"}', value: 1 }
          - { labels: '{alertname="PurserWorkflowsUnstarted"}', value: 1 }
          - { labels: '{alertname="PurserPaymentsFailing"}', value: 1 }
          - { labels: '{alertname="PurserSpendsPilingUp"}', value: 1 }
          - { labels: '{alertname="PurserWebhookDegraded"}', value: 1 }
          - { labels: '{alertname="PurserDeliveriesLate"}', value: 1 }
          - { labels: '{alertname="PurserDeliveryBacklog"}', value: 1 }
          - { labels: '{alertname="PurserLedgerLate"}', value: 1 }
          - { labels: '{alertname="PurserBaseBehind"}', value: 1 }
          - { labels: '{alertname="PurserDepositUnread"}', value: 1 }
          - { labels: '{alertname="PurserFeeBudgetNearlyUsed"}', value: 1 }
          - { labels: '{alertname="PurserProgramOutdated"}', value: 1 }
  - name: a figure that cannot be read raises an alert
    interval: 5m
    input_series:
      - { series: purser_delivery_backlog, values: NaN NaN NaN NaN NaN NaN NaN NaN NaN }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - { labels: '{alertname="PurserUnreadable"}', value: 1 }
