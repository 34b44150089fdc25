# Two nodes on one Redis, behind a TLS proxy. docs/operation.md says how to start it.

name: baseline

x-node: &node
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  environment:
    BASELINE_TOKEN: ${BASELINE_TOKEN:?set it to 32 or more random characters}
    BASELINE_REDIS: redis://redis:6379
    # Only the proxy can reach a node, so its word on a client's address is taken.
    FORWARDED_ALLOW_IPS: "*"
  depends_on:
    redis:
      condition: service_healthy
  networks: [front, back]
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 30s
  restart: unless-stopped

services:
  node1: *node
  node2: *node

  redis:
    image: redis:7
    command: [redis-server, /etc/redis/baseline.conf]
    volumes:
      - ./redis.conf:/etc/redis/baseline.conf:ro
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 2s
      start_period: 5m
    networks: [back]
    restart: unless-stopped

  proxy:
    image: nginx:stable
    ports: ["443:443"]
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./tls:/etc/nginx/tls:ro
    # nginx looks the nodes' addresses up only when it starts.
    depends_on:
      node1: {condition: service_healthy, restart: true}
      node2: {condition: service_healthy, restart: true}
    networks: [outside, front]
    restart: unless-stopped

networks:
  outside:
  front: {internal: true}
  back: {internal: true}

volumes:
  redis:
