"""Delivers asynchronous results and alerts to SQI listeners, surviving restarts.

Each batch is stored first, then sent in order and retried until the listener accepts it or the delivery expires.
Start at `outbox`, which assigns deliveries to workers. `courier` carries out one, `access` says whether a batch
may still be sent, and `ledger` has the SQL.
"""
