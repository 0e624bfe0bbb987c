"""Signs a token for whoever is signed in to an application, and takes that token to ZITADEL.

A Flask application gets the routes with `app.register_blueprint(gate.blueprint)`.
"""

import hashlib
import json
import logging
import os
import re
import ssl
import sys
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import urlencode, urlsplit
from uuid import UUID

import httpx
import jwt
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from flask import Blueprint, Flask, abort, redirect, render_template_string, request
from flask.blueprints import BlueprintSetupState
from jwt.algorithms import RSAAlgorithm
from werkzeug import Response
from werkzeug.exceptions import HTTPException, default_exceptions

Claims = dict[str, object]

TEXT_CLAIMS = {"sub", "aud", "preferred_username", "name", "given_name", "family_name", "email"}
BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
LOOPBACK = {"localhost": "127.0.0.1", "127.0.0.1": "127.0.0.1", "::1": "::1"}
# The provider's login test ends its logins at this host, which cannot exist.
LOGIN_TEST_URL = "https://login-test.invalid"
START_AGAIN = "Start the login again at the application."
TRY_LATER = "The login service is not available. Try again later."

blueprint = Blueprint("zitadel_gate", __name__)
log = logging.getLogger(__name__)


def signed_in_person() -> Claims:
    """Return the claims of whoever is signed in to your application. This is the one function to replace.

    `sub` must never be empty, change, pass to another user, or have a capital letter. With several tenants, also return
    the audience of the user's own tenant as `aud`. Send a user who is signed out to your sign-in page with
    `abort(redirect(...))`, and from there back to `request.full_path`.
    """
    user = settings().demo_user
    if not user:
        abort(401, "This gate knows nobody yet. Put your application's sessions into signed_in_person() in gate.py.")
    return {
        "sub": user.lower(),
        "preferred_username": user,
        "name": f"{user} Demo",
        "given_name": user,
        "family_name": "Demo",
        "email": f"{user}@example.com",
        "email_verified": True,
    }


class GateError(Exception):
    """A failed login. `advice` is for the administrator's log, and the user sees only `status` and `page`."""

    def __init__(self, advice: str, status: int = 500, page: str = "This login does not work. Tell an administrator."):
        super().__init__(advice)
        self.status, self.page = status, page


@dataclass(frozen=True)
class Settings:
    zitadel_url: str
    login_url: str
    gate_url: str
    keys: list[RSAPrivateKey]
    demo_user: str | None
    trusted_roots: ssl.SSLContext


@cache
def settings() -> Settings:
    zitadel_url, gate_url = origin_in("ZITADEL_URL"), origin_in("GATE_URL")
    login_url = origin_in("ZITADEL_LOGIN_URL") if os.environ.get("ZITADEL_LOGIN_URL") else zitadel_url
    key_files, demo_user = os.environ.get("GATE_KEY_FILES"), os.environ.get("GATE_DEMO_USER")
    if not key_files:
        raise GateError("Set GATE_KEY_FILES to the path of a private RSA key.")
    if demo_user and urlsplit(gate_url).hostname not in LOOPBACK:
        raise GateError("GATE_DEMO_USER lets anyone in, so GATE_URL must be on loopback, as http://localhost:8000 is.")
    keys = [load_key(path.strip()) for path in key_files.split(",")]
    return Settings(zitadel_url, login_url, gate_url, keys, demo_user, ssl.create_default_context())


def origin_in(variable: str) -> str:
    url = os.environ.get(variable, "")
    parts = re.fullmatch(r"https?://(?:[\w.-]+|\[[\da-f:]+\])(?::(\d{1,5}))?/?", url, re.ASCII)
    if not parts or int(parts[1] or 0) > 65535:
        raise GateError(f"Set {variable} to a URL without a path, such as https://host.example.com.")
    return url.removesuffix("/")


def load_key(path: str) -> RSAPrivateKey:
    try:
        key = load_pem_private_key(Path(path).read_bytes(), password=None)
    except OSError as error:
        raise GateError(f"Cannot read {path!r} from GATE_KEY_FILES: {error.strerror}.") from None
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, RSAPrivateKey) or key.key_size < 2048:
        raise GateError(f"{path!r} from GATE_KEY_FILES must be an unencrypted private RSA key in PEM, of 2048+ bits.")
    return key


def public_jwk(key: RSAPrivateKey) -> dict[str, str]:
    jwk = RSAAlgorithm.to_jwk(key.public_key(), as_dict=True)
    key_id = hashlib.sha256(jwk["n"].encode()).hexdigest()[:16]
    return {"kty": "RSA", "use": "sig", "alg": "RS256", "kid": key_id, "n": jwk["n"], "e": jwk["e"]}


def convert(claim: str, value: object) -> object:
    """Return a database's value in the type that ZITADEL needs, or refuse one that could mean several things."""
    if claim.endswith("_verified"):
        if str(value).lower() in BOOLEANS:
            return BOOLEANS[str(value).lower()]
        needed = "true, false, 1 or 0"
    elif claim in TEXT_CLAIMS:
        if isinstance(value, str | int | UUID) and not isinstance(value, bool):
            return str(value)
        needed = "text, a whole number or a UUID"
    else:
        try:
            return json.loads(json.dumps(value, allow_nan=False))
        except (TypeError, ValueError):
            needed = "a JSON value"
    raise GateError(f"signed_in_person() returned a {type(value).__name__} for `{claim}`. It must be {needed}.")


def check_subject(subject: str) -> None:
    """Refuse a subject with which two users could get one account."""
    if not subject:
        raise GateError("signed_in_person() returned no `sub`. On login v1, all such users would share one account.")
    if subject != subject.lower():
        raise GateError(
            "signed_in_person() returned a `sub` with a capital letter. ZITADEL ignores letter case, so two users "
            "could share one account. If your ids ignore case too, as UUIDs do, return `user_id.lower()`, which keeps "
            "existing user links. If two ids can differ only in case, return `user_id.encode().hex()`, and link "
            "existing accounts to those new subjects."
        )


def sign(person: Claims) -> str:
    claims = {claim: convert(claim, value) for claim, value in person.items() if value is not None}
    check_subject(str(claims.get("sub", "")))
    if "aud" in person and not claims.get("aud"):
        raise GateError("signed_in_person() returned an empty `aud`. The default might be another tenant's audience.")
    now, key = int(time.time()), settings().keys[0]
    claims = {"aud": "zitadel", **claims, "iss": settings().gate_url, "iat": now, "exp": now + 300}
    return jwt.encode(claims, key, "RS256", headers={"kid": public_jwk(key)["kid"]})


def parameter(name: str) -> str:
    values = request.args.getlist(name)
    if len(values) != 1 or not re.fullmatch(r"[\w-]{1,500}", values[0], re.ASCII):
        abort(400, f"The parameter {name} is missing or malformed. {START_AGAIN}")
    return values[0]


def call_zitadel(path: str, token: str) -> httpx.Response:
    url, roots = settings().zitadel_url, settings().trusted_roots
    try:
        # No redirect is followed and no proxy variable is read, so the token goes nowhere else.
        return httpx.get(url + path, headers={"x-gate-token": token}, timeout=10, trust_env=False, verify=roots)
    except httpx.TimeoutException:
        raise GateError(f"ZITADEL at {url} has not answered within 10 seconds.", 504, TRY_LATER) from None
    except httpx.HTTPError as error:
        raise GateError(f"ZITADEL at {url} {explain_failure(error)}", 502, TRY_LATER) from None


def explain_failure(error: httpx.HTTPError) -> str:
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return (
            f"has a certificate that the gate does not accept ({cause.verify_message}). Check the host in "
            "ZITADEL_URL. For a private CA, set SSL_CERT_FILE to the CA's certificate."
        )
    return f"cannot be reached ({type(error).__name__}). Check ZITADEL_URL."


def refusal_in(answer: httpx.Response) -> GateError:
    """Return what is safe to show and to log of ZITADEL's error page, which might quote the token."""
    if answer.status_code != 200:
        return GateError(f"ZITADEL has answered HTTP {answer.status_code}. Check ZITADEL_URL.", 502, TRY_LATER)
    if error_id := re.search(r"\(([A-Za-z0-9]{2,12}-[A-Za-z0-9]{3,12})\)", answer.text):
        refusal = f"ZITADEL has refused this login ({error_id[1]})."
        advice = f"{refusal} Look that id up in the provider's troubleshooting guide."
        return GateError(advice, 403, f"{refusal} If this happens again, tell an administrator.")
    if "idp-disabled" in answer.text:
        refusal = "ZITADEL has refused this login (idp-disabled). An administrator has stopped these logins."
        return GateError(refusal, 503, refusal)
    advice = "ZITADEL has refused a token. To find the cause, run the login test with token_file or gate_headers_file."
    return GateError(advice, 403, "ZITADEL has refused this login. If this happens again, tell an administrator.")


def is_at(url: str, origin: str) -> bool:
    """Compare the text, since a browser and a URL parser can find different hosts in one URL."""
    default_port = ":443" if origin.startswith("https:") else ":80"
    origin = origin.lower().removesuffix(default_port)
    return url.lower().startswith(tuple(origin + port + end for port in ["", default_port] for end in "/?"))


def pass_on(location: str) -> Response:
    """Pass ZITADEL's redirect on. It can open the user's session, and whoever started the login chose its target."""
    url = settings().zitadel_url + location if location.startswith("/") else location
    origins = [settings().zitadel_url, settings().login_url, LOGIN_TEST_URL]
    # Behind a proxy, login v2 can write http into its own URL.
    for candidate in [url, re.sub("^http:", "https:", url)]:
        if any(is_at(candidate, origin) for origin in origins):
            return redirect(candidate)
    site = "/".join(url.split("?")[0].split("/")[:3])
    advice = (
        f"A login was to end at {site!r}, and the gate has refused it. If that is your own login page, set "
        "ZITADEL_LOGIN_URL to it. Otherwise somebody may have sent this user a link to take their account."
    )
    raise GateError(advice, 403, f"This login leads to a site that is not in ZITADEL_LOGIN_URL. {START_AGAIN}")


BROWSER_CHECK_PAGE = """<!doctype html>
<html lang="en" data-check-url="{{ check_url }}" data-cookie="{{ cookie }}">
<title>Logging in</title>
<p id="failure" hidden>This login cannot go on in this browser. {{ start_again }}</p>
<noscript>This login needs JavaScript.</noscript>
<script src="jwt/browser-check.js"></script>
</html>
"""

# ZITADEL redirects back from the check's URL only in the browser that started the login. A URL's fragment survives a
# redirect, so a random fragment that comes back is the proof. The cookie then tells the gate.
BROWSER_CHECK_SCRIPT = """
const { checkUrl, cookie } = document.documentElement.dataset;
const hasCookie = () => document.cookie.split("; ").includes(`${cookie}=1`);
const sent = sessionStorage.getItem(cookie);
const failure = document.getElementById("failure");
sessionStorage.removeItem(cookie);
if (hasCookie()) {
  failure.hidden = false; // The cookie does not reach the gate, so another round would never end.
} else if (sent === null) {
  const fragment = "#" + crypto.getRandomValues(new Uint32Array(4)).join("-");
  sessionStorage.setItem(cookie, fragment);
  location.replace(checkUrl + fragment);
} else if (sent === location.hash) {
  document.cookie = `${cookie}=1; Path=/; Max-Age=60; SameSite=Lax${cookie.startsWith("__Host-") ? "; Secure" : ""}`;
  if (hasCookie()) location.replace(location.href.split("#")[0]);
  else failure.hidden = false;
} else {
  failure.hidden = false;
}
"""


def check_browser(login_id: str) -> Response | None:
    """Return a page that finds out whether this browser has started this login of v1, or None once it has proved that.

    Without this check, a user who opens somebody else's link to the gate logs that person in to their own account.
    """
    # With this prefix, no other host of the domain can set the cookie. Browsers allow it only on https.
    cookie = f"{'__Host-' if settings().gate_url.startswith('https:') else ''}gate-login-{login_id}"
    if cookie in request.cookies:
        return None
    check_url = f"{settings().zitadel_url}/ui/login/login?authRequestID={login_id}"
    # If the application has sent `prompt`, only the URL of the IdP's own button redirects. That needs the IdP's id.
    if "idpConfigID" in request.args:
        button = urlencode({"authRequestID": login_id, "idpConfigID": parameter("idpConfigID")})
        check_url = f"{settings().zitadel_url}/ui/login/login/externalidp?{button}"
    page = render_template_string(BROWSER_CHECK_PAGE, check_url=check_url, cookie=cookie, start_again=START_AGAIN)
    return Response(page, mimetype="text/html", headers={"Cache-Control": "no-store"})


@blueprint.get("/keys")
def keys() -> dict[str, list[dict[str, str]]]:
    return {"keys": [public_jwk(key) for key in settings().keys]}


@blueprint.get("/jwt")
def log_in() -> Response:
    login = urlencode({name: parameter(name) for name in ["authRequestID", "userAgentID"]})
    token = sign(signed_in_person())
    answer = call_zitadel(f"/idps/jwt?{login}", token)
    # Login v2's callback answers 400 to a login that login v1 has started.
    if answer.status_code == 400:
        if page := check_browser(parameter("authRequestID")):
            return page
        answer = call_zitadel(f"/ui/login/login/jwt/authorize?{login}", token)
    if answer.has_redirect_location:
        return pass_on(answer.headers["location"])
    # A form of login v1 works only at ZITADEL's own address, so the browser is sent there to see it.
    if answer.status_code == 200 and "<form" in answer.text:
        return pass_on(f"/ui/login/login/jwt/callback?{login}")
    raise refusal_in(answer)


@blueprint.get("/jwt/browser-check.js")
def browser_check_script() -> Response:
    """Serve the script as a file, since an application's content security policy often forbids inline scripts."""
    return Response(BROWSER_CHECK_SCRIPT, mimetype="text/javascript")


@blueprint.errorhandler(GateError)
def show_error(error: GateError) -> HTTPException:
    log.log(logging.WARNING if error.status == 403 else logging.ERROR, "%s", error)
    return default_exceptions[error.status](description=error.page)


@blueprint.record_once
def load_settings(_: BlueprintSetupState) -> None:
    """Report a wrong setting when the application starts. Only the gate's own routes fail because of it."""
    try:
        settings()
    except GateError as error:
        log.error("%s", error)


@cache
def standalone_app() -> Flask:
    """Return an application with only the gate, which has no reason to run with a wrong setting."""
    try:
        settings()
    except GateError as error:
        sys.exit(str(error))
    app = Flask(__name__)
    app.register_blueprint(blueprint)
    return app


def __getattr__(name: str) -> Flask:
    """Make `gate.app` only for a server that asks for it, so that an import never ends the process."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return standalone_app()


if __name__ == "__main__":
    app, address = standalone_app(), urlsplit(settings().gate_url)
    port = address.port or {"http": 80, "https": 443}[address.scheme]
    # Flask's debugger would show the token and the keys in the browser.
    app.run(LOOPBACK.get(address.hostname or "", "0.0.0.0"), port, debug=False)
