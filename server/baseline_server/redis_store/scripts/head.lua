return {number('length'), redis.call('HGET', meta, 'digest')}
