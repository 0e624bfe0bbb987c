# A file for the file provider of Traefik 3.7 or later.

http:
  routers:
    # The priorities beat ZITADEL's own routers, which have up to 400 in its compose file.
    gate-sign-in:
      rule: Host(`auth.example.com`) && PathPrefix(`/gate/oauth2/`)
      priority: 1000
      tls: {}
      middlewares: [gate-https]
      service: gate-oauth2-proxy
    # This is jwt_endpoint.
    gate-jwt:
      rule: Host(`auth.example.com`) && Path(`/gate/jwt`)
      priority: 1000
      tls: {}
      middlewares: [gate-https, gate-token]
      service: gate-callbacks

    # A router with `tls` ignores the plain requests of a load balancer that ends TLS, so each has a twin without it.
    gate-sign-in-plain:
      rule: Host(`auth.example.com`) && PathPrefix(`/gate/oauth2/`)
      priority: 1000
      middlewares: [gate-https]
      service: gate-oauth2-proxy
    gate-jwt-plain:
      rule: Host(`auth.example.com`) && Path(`/gate/jwt`)
      priority: 1000
      middlewares: [gate-https, gate-token]
      service: gate-callbacks

  middlewares:
    # oauth2-proxy builds the URL to return to from these headers. The browser uses https, even where Traefik gets http.
    gate-https:
      headers:
        customRequestHeaders:
          X-Forwarded-Proto: https
          # The empty value removes what the request came with, and Traefik then fills in the request's own URL.
          X-Forwarded-Uri: ""
    gate-token:
      forwardAuth:
        # At /, oauth2-proxy sends a signed-out browser to the sign-in. Its /auth would only answer 401.
        address: http://127.0.0.1:4180/
        # This replaces any Authorization header that the browser sent.
        authResponseHeaders: [Authorization]
        # Without this, Traefik would drop the header that gate-https has set.
        trustForwardHeader: true
        maxResponseBodySize: 65536
    gate-path-v2:
      replacePath: {path: /idps/jwt}
    gate-path-v1:
      replacePath: {path: /ui/login/login/jwt/authorize}

  services:
    gate-oauth2-proxy:
      loadBalancer:
        servers: [{url: "http://127.0.0.1:4180"}]
    # Login v2's callback answers 400 to a login that v1 started, which then goes to v1's callback.
    gate-callbacks:
      failover:
        service: gate-callback-v2
        fallback: gate-callback-v1
        errors: {status: ["400"], maxRequestBodyBytes: 65536}
    gate-callback-v2:
      middlewares: [gate-path-v2]
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8080"}]
    gate-callback-v1:
      middlewares: [gate-path-v1]
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8080"}]
