return {number('length'), unpack(redis.call('HMGET', meta, 'digest', 'note'))}
