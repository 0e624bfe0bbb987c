# This workflow is linted, but has never run. Its ZITADEL settings were tried on a build of 4.16.1.
name: Newest ZITADEL

on:
  workflow_dispatch:
  schedule:
    - cron: "41 4 * * 1"

permissions:
  contents: read

jobs:
  test-real:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    services:
      postgres:
        image: postgres:17
        env: { POSTGRES_PASSWORD: postgres }
        ports: ["127.0.0.1:5432:5432"]
        options: --health-cmd "pg_isready -h 127.0.0.1" --health-interval 2s --health-retries 30
    steps:
      - uses: actions/checkout@v7
      - uses: hashicorp/setup-terraform@v4
        with:
          terraform_wrapper: false
      - run: rustup update stable
      # ZITADEL fetches keys from the tests' servers on loopback, so it needs the runner's own network.
      - name: Start ZITADEL
        run: |
          cp tests/throw-away-zitadel.yaml "$RUNNER_TEMP/zitadel.yaml"
          docker run --detach --name zitadel --network host --user "$(id -u)" --volume "$RUNNER_TEMP:/run/zitadel" \
            --workdir /run/zitadel ghcr.io/zitadel/zitadel:latest \
            start-from-init --masterkey "$(openssl rand -hex 16)" --config zitadel.yaml --steps zitadel.yaml
          curl -fsS --retry 60 --retry-delay 3 --retry-all-errors http://localhost:8080/debug/ready
          docker exec zitadel /app/zitadel --version
      - run: THROW_AWAY_URL=http://localhost:8080 THROW_AWAY_TOKEN=$(cat "$RUNNER_TEMP/owner.token") make test-real
      - if: failure()
        run: docker logs --tail 200 zitadel
