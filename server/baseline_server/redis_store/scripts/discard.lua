redis.call('UNLINK', meta, log, ids, snapshots)
