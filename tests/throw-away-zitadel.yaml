# Settings of a ZITADEL for `make test-real`. Give this file as both --config and --steps.
# ZITADEL listens on every interface, and no setting changes that. So use a machine that nobody else can reach.

ExternalDomain: localhost
ExternalPort: 8080
ExternalSecure: false
Port: 8080
TLS:
  Enabled: false
Log:
  Level: warn

Database:
  postgres:
    Host: 127.0.0.1
    Port: 5432
    Admin: { Username: postgres, Password: postgres, SSL: { Mode: disable } }
    User: { Username: zitadel, Password: zitadel, SSL: { Mode: disable } }

# Otherwise the server reports its usage to its maker.
ServicePing: { Enabled: false, Endpoint: "http://127.0.0.1:9/" }
Telemetry: { Enabled: false, Endpoints: [] }

# Otherwise it asks a cloud's metadata address for its machine's id.
Machine:
  Identification:
    Hostname: { Enabled: true }
    PrivateIp: { Enabled: false }
    Webhook: { Enabled: false, Url: "http://127.0.0.1:9/" }

# The tests serve keys on 127.0.0.1, and expect 127.0.0.2 to be refused. The other entries are ZITADEL's defaults.
HTTPClient:
  DenyList:
    - 127.0.0.2/32
    - 0.0.0.0/8
    - 10.0.0.0/8
    - 100.64.0.0/10
    - 169.254.0.0/16
    - 172.16.0.0/12
    - 192.168.0.0/16
    - 198.18.0.0/15
    - "::/128"
    - "fc00::/7"
    - "fe80::/10"

# The tests choose a login page for each application.
DefaultInstance:
  Features:
    LoginV2: { Required: false }

# This writes the token for THROW_AWAY_TOKEN to owner.token, in the server's working directory.
FirstInstance:
  PatPath: owner.token
  Org:
    Machine:
      Machine: { Username: owner, Name: Owner }
      Pat: { ExpirationDate: "2099-01-01T00:00:00Z" }
