# An overlay for ZITADEL's own compose files, in any of their three modes with TLS. Name it last, after the mode's file.
# Compose looks for files from the folder of docker-compose.yml, so this example's folder must be `gate` in there.
# It was merged with the files of ZITADEL 4.16.1 and its commands were run as processes, but never in a Docker engine.

services:
  proxy:
    # A `command` here would replace the mode's own. Docker puts that one after the entry point, so both apply.
    entrypoint: [traefik, --providers.file.directory=/etc/traefik/dynamic]
    volumes:
      - ./gate/traefik.yaml:/etc/traefik/dynamic/gate.yaml:ro

  gate:
    image: quay.io/oauth2-proxy/oauth2-proxy:v7.15.5
    restart: unless-stopped
    command: [--config=/etc/oauth2-proxy.cfg]
    environment:
      OAUTH2_PROXY_EMAIL_DOMAINS: ${OAUTH2_PROXY_EMAIL_DOMAINS:?}
      OAUTH2_PROXY_CLIENT_ID: ${OAUTH2_PROXY_CLIENT_ID:?}
      OAUTH2_PROXY_CLIENT_SECRET: ${OAUTH2_PROXY_CLIENT_SECRET:?}
      OAUTH2_PROXY_COOKIE_SECRET: ${OAUTH2_PROXY_COOKIE_SECRET:?}
      OAUTH2_PROXY_HTTP_ADDRESS: 0.0.0.0:4180
      # Docker gives Traefik an address from these ranges. The gate publishes no port, so requests come from its network.
      OAUTH2_PROXY_TRUSTED_PROXY_IPS: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
    volumes:
      - ./gate/oauth2-proxy.cfg:/etc/oauth2-proxy.cfg:ro
    networks: [zitadel]
