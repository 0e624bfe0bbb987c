"""Finds the accounts that logged in through an IdP, and ends their access. docs/guides/incidents.md has the steps.

Usage: incident.py list >> accounts.tsv
       incident.py end-access < accounts.tsv >> locked.txt

It reads ZITADEL_URL, ZITADEL_ACCESS_TOKEN, IDP_ID and SINCE from the environment, and prints no token.
"""

import json
import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote, urlencode
from urllib.request import HTTPRedirectHandler, Request, build_opener

Json = dict[str, Any]

PAGE_SIZE = 1000
MICROSECOND = timedelta(microseconds=1)
NOW = datetime.now(timezone.utc)
LOGIN_TEST_HOST = "login-test.invalid"
UNFINISHED = "unfinished login"
V1_LOGIN = "user.human.externallogin.check.succeeded"
ACCOUNT_CHANGES = {
    "user.human.added": "created",
    "user.human.selfregistered": "created",
    "user.human.email.changed": "email changed",
    "user.human.phone.changed": "phone changed",
    "user.human.profile.changed": "profile changed",
    "user.human.password.changed": "password changed",
    "user.human.passwordless.token.verified": "passkey added",
    "user.human.mfa.otp.verified": "second factor added",
    "user.human.mfa.u2f.token.verified": "second factor added",
    "user.human.externalidp.added": "linked",
}


class Refused(Exception):
    """An error answer from ZITADEL."""


class NoRedirects(HTTPRedirectHandler):
    """A handler that keeps the credential from following a redirect to another host."""

    def redirect_request(self, *_: Any) -> None:
        return None


def setting(name: str, pattern: str = "[!-~]+") -> str:
    value = os.environ.get(name, "").strip()
    return value if re.fullmatch(pattern, value) else sys.exit(f"Set {name} as the runbook shows.")


def send(method: str, path: str, body: str, headers: dict[str, str]) -> bytes:
    url = setting("ZITADEL_URL", r"https?://[\w.:\[\]-]+/?").rstrip("/") + path
    try:
        with build_opener(NoRedirects).open(Request(url, body.encode(), headers, method=method), timeout=60) as answer:
            return bytes(answer.read())
    except HTTPError as error:
        text = error.read(500).decode(errors="replace").strip()
        raise Refused(f"{method} {path}: HTTP {error.code} {text}") from None


def call(method: str, path: str, body: Json) -> Json:
    headers = {"Authorization": f"Bearer {setting('ZITADEL_ACCESS_TOKEN')}", "Content-Type": "application/json"}
    return dict(json.loads(send(method, path, json.dumps(body), headers)))


def parse_time(text: str) -> datetime:
    try:
        return datetime.strptime(text, "%Y-%m-%dT%H:%M:%S.%f%z" if "." in text else "%Y-%m-%dT%H:%M:%S%z")
    except ValueError:
        sys.exit(f"{text!r} is not a time such as 2026-01-31T08:00:00Z. Check SINCE.")


def events_between(types: list[str], after: datetime, before: datetime) -> Iterator[Json]:
    """Yield the events of a period. The search has no offset, so a period that fills a page is halved."""
    period = {"since": after.isoformat(), "until": before.isoformat()}
    search = {"eventTypes": types, "range": period, "asc": True, "limit": PAGE_SIZE}
    page = call("POST", "/admin/v1/events/_search", search).get("events", [])
    if len(page) < PAGE_SIZE:
        yield from page
    elif before - after <= 2 * MICROSECOND:
        sys.exit(f"More events than one page holds have the time {after}, so the list would be incomplete.")
    else:
        middle = after + (before - after) // 2
        yield from events_between(types, after, middle + MICROSECOND)
        yield from events_between(types, middle, before)


def events(*types: str) -> Iterator[tuple[str, str, datetime, Json]]:
    """Yield the type, the aggregate's id, the time and the payload of each event since SINCE, oldest first."""
    after = parse_time(setting("SINCE")) - MICROSECOND
    if after > NOW:
        sys.exit("SINCE is in the future. Check its time zone.")
    # The extra day covers a server whose clock is ahead.
    for event in events_between(list(types), after, NOW + timedelta(days=1)):
        time = parse_time(event["creationDate"])
        yield event["type"]["type"], event["aggregate"]["id"], time, event.get("payload") or {}


def logins_on_v2(idp_id: str) -> Iterator[tuple[Json, datetime, bool]]:
    """Yield each token that login v2 has accepted: its event's payload, its time, and whether a session followed."""
    starts = {login: payload for _, login, _, payload in events("idpintent.started")}
    finished = {login for _, login, _, _ in events("idpintent.consumed")}
    for _, login, time, payload in events("idpintent.succeeded"):
        if login not in starts:
            search = {"aggregateId": login, "eventTypes": ["idpintent.started"]}
            starts[login] = call("POST", "/admin/v1/events/_search", search)["events"][0]["payload"]
        # A login test never opens a session, so a finished login that only looks like one is listed.
        is_test = starts[login]["successURL"]["Host"] == LOGIN_TEST_HOST and login not in finished
        if starts[login]["idpId"] == idp_id and not is_test:
            yield payload, time, login in finished


def list_accounts() -> None:
    idp_id = setting("IDP_ID")
    # A mistyped id would otherwise give an empty list, which looks like good news.
    call("GET", f"/v2/idps/{quote(idp_id, safe='')}", {})
    seen: list[tuple[str, datetime]] = []
    notes: dict[str, set[str]] = defaultdict(set)
    for payload, time, is_finished in logins_on_v2(idp_id):
        # ZITADEL lets the login be finished until the token expires, even while the IdP is disabled.
        is_open = not is_finished and parse_time(payload["expiresAt"]) > NOW
        note = f"{UNFINISHED} until {payload['expiresAt']}"
        if user_id := payload.get("userId"):
            seen.append((user_id, time))
            notes[user_id].update([note] if is_open else [])
        elif is_open:
            print(f"The subject {json.dumps(payload.get('idpUserId'))} has an {note}.", file=sys.stderr)
    for kind, user_id, time, payload in events(V1_LOGIN, *ACCOUNT_CHANGES):
        if idp_id in (payload.get("selectedIDPConfigID"), payload.get("idpConfigId")):
            seen.append((user_id, time))
        if kind in ACCOUNT_CHANGES:
            notes[user_id].add(ACCOUNT_CHANGES[kind])
    last_seen = dict(sorted(seen))
    for user_id, time in last_seen.items():
        user = find_user(user_id)
        # An attacker can choose a user name, and JSON's quoting keeps it on its line.
        name = json.dumps(user["username"]) if user else "deleted"
        print(user_id, name, f"{time:%FT%TZ}", ", ".join(sorted(notes[user_id])) or "-", sep="\t")
    print(f"Found {len(last_seen)} accounts.", file=sys.stderr)


def find_user(user_id: str) -> Json | None:
    try:
        return dict(call("GET", f"/v2/users/{quote(user_id, safe='')}", {})["user"])
    except Refused as error:
        if "QUERY-Dfbg2" in str(error):
            return None
        raise


def live_refresh_tokens(user_ids: set[str]) -> dict[str, Json]:
    """Return the accounts' OIDC sessions that have a usable refresh token, by the session's id."""
    sessions: dict[str, Json] = defaultdict(dict)
    token_events = [f"oidc_session.refresh_token.{verb}" for verb in ("added", "renewed", "revoked")]
    for kind, session_id, time, payload in events("oidc_session.added", *token_events):
        sessions[session_id].update(payload, is_revoked=kind.endswith("revoked"))
        for lifetime in payload.keys() & {"lifetime", "idleLifetime"}:
            sessions[session_id][lifetime] = time + timedelta(microseconds=payload[lifetime] / 1000)
    return {
        session_id: session
        for session_id, session in sessions.items()
        if session.get("userID") in user_ids and "id" in session and not session["is_revoked"]
        if min(session["lifetime"], session["idleLifetime"]) > NOW
    }


def read_client_secrets() -> Json:
    path = Path("client-secrets.json")
    try:
        return dict(json.loads(path.read_bytes())) if path.exists() else {}
    except (ValueError, TypeError):
        sys.exit(f"{path} must be a JSON object with the secret of each client id.")


def read_accounts() -> dict[str, Json]:
    """Return the accounts in the list on standard input, by id. Each has its rows' text under "rows"."""
    accounts: dict[str, Json] = {}
    for row in filter(str.strip, sys.stdin):
        user_id = row.split("\t")[0].strip('\ufeff\r\n "')
        if user := accounts.get(user_id) or find_user(user_id):
            accounts[user_id] = {**user, "rows": user.get("rows", "") + row}
        # A spreadsheet rounds long ids, and skipping such a row would leave the attacker in.
        elif "\tdeleted\t" not in row:
            sys.exit(f"No account has the id {user_id!r}. Nothing was changed. If you deleted it, delete its row too.")
    return accounts


def end_access() -> None:
    secrets = read_client_secrets()
    accounts = read_accounts()
    user_ids = set(accounts)
    # A locked account cannot renew a refresh token, which would change the token's id before it is revoked.
    for user_id, account in accounts.items():
        if account["state"] in ("USER_STATE_ACTIVE", "USER_STATE_INITIAL"):
            call("POST", f"/v2/users/{quote(user_id, safe='')}/lock", {})
            if UNFINISHED not in account["rows"]:
                print(user_id, flush=True)
    for _, session_id, _, payload in events("session.user.checked"):
        if payload["userID"] in user_ids:
            call("DELETE", f"/v2/sessions/{session_id}", {})
    for session_id, session in live_refresh_tokens(user_ids).items():
        client_id = session["clientID"]
        form = {"client_id": client_id, "client_secret": secrets.get(client_id, "")}
        try:
            send("POST", "/oauth/v2/revoke", urlencode({**form, "token": f"{session_id}-{session['id']}"}), {})
        except Refused as error:
            print(f"Client {client_id}: {error}", file=sys.stderr)
    # ZITADEL also answers 200 when it revokes nothing, so only its events show the result.
    left = sorted({(session["userID"], session["clientID"]) for session in live_refresh_tokens(user_ids).values()})
    for user_id, client_id in left:
        print(f"Account {user_id} still has a refresh token of client {client_id}.", file=sys.stderr)
    if left:
        sys.exit('Keep those accounts locked, and see "If a refresh token is left" in the runbook.')
    print(f"Ended the sessions and refresh tokens of {len(user_ids)} accounts.", file=sys.stderr)


if __name__ == "__main__":
    commands = {"list": list_accounts, "end-access": end_access}
    if len(sys.argv) != 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    try:
        commands[sys.argv[1]]()
    except (Refused, OSError, HTTPException, ValueError) as error:
        sys.exit(f"Stopped before the end: {error}")
