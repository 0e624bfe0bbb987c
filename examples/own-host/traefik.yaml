# A file for the file provider of Traefik 3.7 or later.
#
# Traefik cannot check where ZITADEL's redirect leads, as nginx.conf and the Caddyfile do. See README.md before you use
# this file with login v2.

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
    gate-path-check:
      replacePath: {path: /ui/login/login}
    # A failover does not happen if the first answer comes in chunks, as ZITADEL's pages do.
    gate-whole-page:
      buffering: {maxResponseBodyBytes: 1048576}
    gate-path-button:
      replacePath: {path: /ui/login/login/externalidp}
    # With any other query, the check and the callback could read different logins from it. Traefik passes on a URL that
    # the replacement leaves as it is, and answers all others with 301.
    gate-plain-query:
      redirectRegex:
        regex: '^(?:([^?]*\?authRequestID=[\w-]+(?:&idpConfigID=[\w-]+)?&userAgentID=[\w-]+)|.*)$'
        replacement: "${1}"
        permanent: true
    # Traefik has no pages of its own, so oauth2-proxy's error page shows the refusal.
    gate-refusal:
      errors:
        status: ["200", "301"]
        statusRewrites: {"200": 403, "301": 403}
        service: gate-oauth2-proxy
        query: /gate/oauth2/callback?error=This+login+cannot+go+on+in+this+browser.

  services:
    gate-oauth2-proxy:
      loadBalancer:
        servers: [{url: "http://127.0.0.1:4180"}]
    # Login v2's callback answers 400 to a login that v1 started.
    gate-callbacks:
      failover:
        service: gate-callback-v2
        fallback: gate-login-v1
        errors: {status: ["400"], maxRequestBodyBytes: 65536}
    gate-callback-v2:
      middlewares: [gate-path-v2]
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8080"}]
    # A user who opened somebody else's link would log that person in to their own account. So the token goes to login
    # v1's callback only from the browser that started the login. ZITADEL knows that browser by a cookie, and answers it
    # with a redirect. Any other browser gets an error page.
    gate-login-v1:
      failover:
        service: gate-browser-check
        fallback: gate-callback-v1
        errors: {status: ["302"], maxRequestBodyBytes: 65536}
    gate-browser-check:
      middlewares: [gate-refusal, gate-plain-query]
      failover:
        service: gate-check-login
        fallback: gate-check-button
        errors: {status: ["200"], maxRequestBodyBytes: 65536}
    gate-check-login:
      middlewares: [gate-path-check, gate-whole-page]
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8080"}]
    # If the application has sent `prompt`, only the URL of the IdP's own button redirects. That needs the IdP's id.
    gate-check-button:
      middlewares: [gate-path-button]
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8080"}]
    gate-callback-v1:
      middlewares: [gate-path-v1]
      loadBalancer:
        servers: [{url: "http://127.0.0.1:8080"}]
