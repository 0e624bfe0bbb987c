"""Finds the accounts that logged in through an IdP, and locks them. docs/guides/incidents.md has the steps.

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
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from http.client import HTTPException
from time import sleep
from typing import Any
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import HTTPRedirectHandler, Request, build_opener

Json = dict[str, Any]
Link = tuple[str, str]

PAGE_SIZE = 1000
MICROSECOND = timedelta(microseconds=1)
NOW = datetime.now(timezone.utc)
# Searches end tomorrow, because ZITADEL's clock may be ahead.
TOMORROW = NOW + timedelta(days=1)
# These calls take an account's id in the body. In a path, ZITADEL refuses an id with a slash or an accent.
USERS = "/zitadel.user.v2.UserService"
LINKED = "user.human.externalidp.added"
LOGIN_ON_V1 = "user.human.externallogin.check.succeeded"
# The list shows every event but these, so that it also shows the kinds that a newer ZITADEL adds.
ORDINARY_LOGIN = re.compile(
    r"(idpintent|auth_request|saml_request|session|oidc_session|saml_session|session_logout)\..*"
    r"|user\.token\.v2\.added|user\.human\.(signed\.out|mfa\.init\.skipped)"
    r"|user\.human\.(externallogin|password|mfa\.otp)\.check\.succeeded"
    r"|user\.human\.mfa\.otp\.(sms|email)\.(code\.added|code\.sent|check\.succeeded)"
    r"|user\.human\.(passwordless|mfa\.u2f)\.token\.(begin\.login|check\.succeeded|signcount\.changed)"
)


@dataclass
class History:
    """What has happened to one account since SINCE."""

    logins: list[datetime] = field(default_factory=list)
    has_login_on_v1: bool = False
    changes: dict[str, datetime] = field(default_factory=dict)
    # When each code and unfinished login expires. Until then it can change or open the account.
    expiries: dict[str, datetime] = field(default_factory=dict)


class Failed(Exception):
    """A request that ZITADEL has refused, or has not answered."""


class NoRedirects(HTTPRedirectHandler):
    """A handler that keeps the credential from following a redirect to another host."""

    def redirect_request(self, *_: Any) -> None:
        return None


def setting(name: str, pattern: str = "[!-~]+") -> str:
    value = os.environ.get(name, "").strip()
    return value if re.fullmatch(pattern, value) else sys.exit(f"Set {name} as the runbook shows.")


def say(message: str) -> None:
    print(message, file=sys.stderr)


def call(method: str, path: str, body: Json | None = None, harmless_error: str | None = None) -> Json:
    """Send a request, and send it again after a passing fault. Each request of this script is safe to repeat."""
    url = setting("ZITADEL_URL", r"https?://[\w.:\[\]-]+/?").rstrip("/") + path
    headers = {"Authorization": f"Bearer {setting('ZITADEL_ACCESS_TOKEN')}", "Content-Type": "application/json"}
    request = Request(url, json.dumps(body or {}).encode(), headers, method=method)
    for pause in (0, 0.1, 0.5, 2, 5):
        sleep(pause)
        try:
            try:
                with build_opener(NoRedirects).open(request, timeout=60) as answer:
                    return dict(json.load(answer))
            except HTTPError as error:
                cause = f"HTTP {error.code} {error.read(500).decode(errors='replace').strip()!r}"
                if harmless_error and harmless_error in cause:
                    return {}
                if error.code < 500 and error.code not in (408, 429):
                    break
        except (OSError, HTTPException, ValueError) as error:
            cause = repr(error)
    raise Failed(f"{method} {path}: {cause}")


def find_user(user_id: str) -> Json:
    """Return the account, which is empty if it does not exist."""
    return dict(call("POST", f"{USERS}/GetUserByID", {"userId": user_id}, harmless_error="QUERY-Dfbg2").get("user", {}))


def links_of(user_id: str) -> list[Link]:
    links: list[Link] = []
    while True:
        page = call("POST", f"{USERS}/ListIDPLinks", {"userId": user_id, "query": {"offset": len(links)}})
        links += [(link["idpId"], link.get("userId", "")) for link in page.get("result", [])]
        if not page.get("result") or len(links) >= int(page["details"]["totalResult"]):
            return sorted(links)


def parse_time(text: str) -> datetime:
    try:
        return datetime.strptime(text, "%Y-%m-%dT%H:%M:%S.%f%z" if "." in text else "%Y-%m-%dT%H:%M:%S%z")
    except ValueError:
        sys.exit(f"{text!r} is not a time such as 2026-01-31T08:00:00Z. Check SINCE.")


def show_time(time: datetime) -> str:
    return time.isoformat(timespec="seconds").replace("+00:00", "Z")


def show_id(user_id: str) -> str:
    """Return the id as the files have it. Whoever creates an account can put a line break or a quote into its id."""
    return user_id if user_id.isprintable() and user_id == user_id.strip(' "') else json.dumps(user_id)


def search_events(search: Json) -> list[Json]:
    return list(call("POST", "/admin/v1/events/_search", {"asc": True, **search}).get("events", []))


def events(types: list[str], after: datetime, before: datetime = TOMORROW) -> Iterator[Json]:
    """Yield the events of these types, or of all. The search has no offset, so a period that fills a page is halved."""
    period = {"since": after.isoformat(), "until": before.isoformat()}
    page = search_events({"eventTypes": types, "range": period, "limit": PAGE_SIZE})
    if len(page) < PAGE_SIZE:
        yield from page
    elif before - after <= 2 * MICROSECOND:
        sys.exit(f"More events than one page holds have the time {after}, so the list would be incomplete.")
    else:
        middle = after + (before - after) // 2
        yield from events(types, after, middle + MICROSECOND)
        yield from events(types, middle, before)


def read_events(idp_ids: list[str], since: datetime) -> tuple[dict[str, History], list[Json]]:
    """Return each account's history without its logins on v2, and those logins."""
    histories: dict[str, History] = defaultdict(History)
    logins_on_v2: dict[str, Json] = defaultdict(dict)
    for event in events([], since):
        kind, time, payload = event["type"]["type"], parse_time(event["creationDate"]), event.get("payload", {})
        # An event outside the account, such as a new role, has the account's id in its payload.
        named = next((str(value) for key, value in payload.items() if key.lower() == "userid"), "")
        user_id = event["aggregate"]["id"] if event["aggregate"]["type"]["type"] == "user" else named
        history = histories[user_id]
        if kind.startswith("idpintent."):
            needed = payload.keys() & {"idpId", "successURL", "userId", "idpUserId", "expiresAt"}
            logins_on_v2[event["aggregate"]["id"]].update({key: payload[key] for key in needed}, **{kind: time})
        if kind in (LOGIN_ON_V1, LINKED) and payload.get("selectedIDPConfigID", payload.get("idpConfigId")) in idp_ids:
            history.logins.append(time)
            history.has_login_on_v1 |= kind == LOGIN_ON_V1
        if ORDINARY_LOGIN.fullmatch(kind):
            continue
        if kind in ("user.human.added", "user.human.selfregistered"):
            kind = "created with a password" if "encodedHash" in payload else "created"
        history.changes[kind] = time
        if (editor := event["editor"].get("userId", "")) != user_id:
            histories[editor].changes[f"made {kind}"] = time
        if "expiry" in payload and ".code." in kind:
            history.expiries[kind] = time + MICROSECOND * (payload["expiry"] / 1000)
        elif kind in ("user.human.invite.check.succeeded", "user.human.initialization.check.succeeded"):
            # These two codes last three days, which is too long to wait for one that has been used.
            history.expiries.pop(kind.replace("check.succeeded", "code.added"), None)
    return histories, [login for login in logins_on_v2.values() if "idpintent.succeeded" in login]


def add_logins_on_v2(histories: dict[str, History], logins: list[Json], idp_ids: list[str]) -> dict[Link, datetime]:
    """Add the logins to their accounts. Return when the unfinished logins of each subject without one expire."""
    subjects: dict[Link, datetime] = {}
    for login in logins:
        # A login that started before SINCE names no IdP, so it counts for the first.
        if (idp_id := login.get("idpId", idp_ids[0])) not in idp_ids:
            continue
        is_finished = "idpintent.consumed" in login
        expiry = NOW if is_finished else parse_time(login["expiresAt"])
        if expiry.year == 1:
            # An older ZITADEL accepts a token without `exp`, and then keeps the login open for an hour by default.
            expiry = login["idpintent.succeeded"] + timedelta(hours=1)
        if "userId" not in login:
            subject = (idp_id, login.get("idpUserId", "").lower())
            subjects[subject] = max(expiry, subjects.get(subject, NOW))
            continue
        history = histories[login["userId"]]
        history.expiries["login"] = max(expiry, history.expiries.get("login", NOW))
        # Anybody can start a login that looks like a login test, so one is hidden only if it can have done nothing.
        is_test = login.get("successURL", {}).get("Host") == "login-test.invalid"
        if not is_test or is_finished or expiry > NOW or history.changes:
            history.logins.append(login["idpintent.succeeded"])
    return subjects


def list_accounts(since: datetime) -> str:
    idp_ids = setting("IDP_ID", r"[\w\s-]+").split()
    for idp_id in idp_ids:
        # This also fails for a mistyped id, which would otherwise give an empty list.
        options = call("GET", f"/v2/idps/{quote(idp_id)}")["idp"]["config"].get("options", {})
        if options.get("isCreationAllowed") or options.get("isLinkingAllowed"):
            say(f"IdP {idp_id} has is_creation_allowed or is_linking_allowed. Turn both off, as the runbook says.")
    histories, logins_on_v2 = read_events(idp_ids, since)
    subjects = add_logins_on_v2(histories, logins_on_v2, idp_ids)
    listed = {user_id: histories[user_id] for user_id in sorted(histories) if histories[user_id].logins}
    for user_id, history in listed.items():
        user = find_user(user_id)
        links = links_of(user_id) if user else []
        # An unfinished login of a subject opens the account that has got the subject since.
        expiry = max([NOW, *history.expiries.values(), *(subjects.pop((idp, sub.lower()), NOW) for idp, sub in links)])
        state = user.get("state", "deleted").removeprefix("USER_STATE_").lower()
        email = user.get("human", {}).get("email")
        changes = sorted(history.changes.items(), key=lambda change: change[1])
        # An attacker can choose a user name, an email address and a subject. JSON's quoting keeps them in their column.
        print(
            show_id(user_id),
            json.dumps(user["username"]) if user else "deleted",
            show_time(max(history.logins)),
            state + (f", wait until {show_time(expiry)}" if user and expiry > NOW else ""),
            json.dumps(email["email"]) + ("" if email.get("isVerified") else " unverified") if email else "-",
            ", ".join(f"{idp} {json.dumps(sub)}" for idp, sub in links) or "-",
            ", ".join(f"{name} {show_time(time)}" for name, time in changes) or "-",
            sep="\t",
        )
    for (idp, sub), time in subjects.items():
        if time > NOW:
            say(f"Block the subject {json.dumps(sub)} of IdP {idp}. Its unfinished login works until {show_time(time)}")
    if any(history.has_login_on_v1 for history in listed.values()):
        say('There were logins on login v1. Read "What login v1 leaves behind" in the runbook.')
    return f"Found {len(listed)} accounts."


def end_access(since: datetime) -> str:
    users: dict[str, Json] = {}
    for row in filter(str.strip, sys.stdin.buffer.read().decode("utf-8-sig").splitlines()):
        cell = row.split("\t")[0].strip()
        user_id = json.loads(cell) if re.fullmatch(r'"([^"\\]|\\.)+"', cell) else cell
        users[user_id] = find_user(user_id) if 0 < len(user_id) <= 200 else {}
        # A spreadsheet rounds long ids, and skipping such a row would leave the attacker in.
        if not users[user_id] and "\tdeleted\t" not in row:
            sys.exit(
                f"No account has the id {user_id[:80]!r}. A row must start with an id and a tab. Nothing was changed. "
                "If you have deleted the account, delete its row too."
            )
    if not users:
        sys.exit("The list has no accounts. Nothing was changed.")
    for user_id, user in users.items():
        if user.get("state") in ("USER_STATE_ACTIVE", "USER_STATE_INITIAL"):
            # The id is written first, because a second run cannot tell who has locked an account.
            print(show_id(user_id), flush=True)
            # The error means "already locked", which is the answer to a repeated request.
            call("POST", f"{USERS}/LockUser", {"userId": user_id}, harmless_error="COMMAND-lgws8wtsqf")
    # ZITADEL hides a locked account's sessions, but they work again after the unlock. So they are found in the events.
    for event in events(["session.user.checked"], since):
        if event["payload"]["userID"] in users:
            call("DELETE", f"/v2/sessions/{quote(event['aggregate']['id'], safe='')}")
    return f"Locked {len(users)} accounts and ended their sessions. Replace the clients before you unlock them."


def main() -> None:
    commands = {"list": list_accounts, "end-access": end_access}
    if len(sys.argv) != 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    since = parse_time(setting("SINCE"))
    if since > NOW:
        sys.exit("SINCE is in the future. Check its time zone.")
    # The search leaves out the events at the very start of its period.
    summary = commands[sys.argv[1]](since - MICROSECOND)
    # ZITADEL hides old events without a word. The period is whole if it shows an earlier event, or its very first.
    oldest = search_events({"limit": 1})
    if not any(it["type"]["type"] == "instance.added" or parse_time(it["creationDate"]) < since for it in oldest):
        start = oldest[0]["creationDate"] if oldest else show_time(NOW)
        sys.exit(
            f'Incomplete: the audit log\'s retention hides the events before {start}. See "Limits" in the runbook.'
        )
    say(summary)


if __name__ == "__main__":
    try:
        main()
    except UnicodeDecodeError:
        sys.exit("The list is not in UTF-8. Save it in that encoding. Nothing was changed.")
    except (Failed, OSError, ValueError) as error:
        sys.exit(f"Stopped before the end: {error}\nIt is safe to run the same command again.")
