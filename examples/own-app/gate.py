"""Signs a token for whoever is signed in to an application, and takes that token to ZITADEL."""

import hashlib
import json
import os
import re
import ssl
import sys
import time
from pathlib import Path
from urllib.parse import urlencode, urljoin, urlsplit
from uuid import UUID

import httpx
import jwt
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from flask import Flask, abort, redirect, request
from jwt.algorithms import RSAAlgorithm
from werkzeug import Response

Claims = dict[str, object]

TEXT_CLAIMS = {"sub", "aud", "preferred_username", "name", "given_name", "family_name", "email"}
BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def signed_in_person() -> Claims:
    """Return the claims of whoever is signed in to your application. This is the one function to replace.

    `sub` must never be empty, change, or pass to another user. With several tenants, also return the audience of the
    user's own tenant as `aud`. Send a user who is signed out to your sign-in page with `abort(redirect(...))`, and
    from there back to `request.full_path`.
    """
    if not DEMO_USER:
        abort(401, "This gate knows nobody yet. Put your application's sessions into signed_in_person() in gate.py.")
    return {
        "sub": DEMO_USER,
        "preferred_username": DEMO_USER,
        "name": f"{DEMO_USER} Demo",
        "given_name": DEMO_USER,
        "family_name": "Demo",
        "email": f"{DEMO_USER}@example.com",
        "email_verified": True,
    }


def origin_in(variable: str) -> str:
    url = os.environ.get(variable, "")
    if not re.fullmatch(r"https?://([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?/?", url, re.ASCII):
        sys.exit(f"Set {variable} to a URL without a path, such as https://host.example.com.")
    return url.removesuffix("/")


def load_key(path: str) -> RSAPrivateKey:
    try:
        key = load_pem_private_key(Path(path).read_bytes(), password=None)
    except OSError as error:
        sys.exit(f"Cannot read {path!r} from GATE_KEY_FILES: {error.strerror}.")
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, RSAPrivateKey) or key.key_size < 2048:
        sys.exit(f"{path!r} from GATE_KEY_FILES must be an unencrypted private RSA key of 2048 bits or more, in PEM.")
    return key


def public_jwk(key: RSAPrivateKey) -> dict[str, str]:
    jwk = RSAAlgorithm.to_jwk(key.public_key(), as_dict=True)
    key_id = hashlib.sha256(jwk["n"].encode()).hexdigest()[:16]
    return {"kty": "RSA", "use": "sig", "alg": "RS256", "kid": key_id, "n": jwk["n"], "e": jwk["e"]}


ZITADEL_URL = origin_in("ZITADEL_URL")
GATE_URL = origin_in("GATE_URL")
KEY_FILES = os.environ.get("GATE_KEY_FILES") or sys.exit("Set GATE_KEY_FILES to the path of a private RSA key.")
KEYS = [load_key(path.strip()) for path in KEY_FILES.split(",")]
DEMO_USER = os.environ.get("GATE_DEMO_USER")
LOOPBACK = {"localhost": "127.0.0.1", "127.0.0.1": "127.0.0.1", "::1": "::1"}.get(urlsplit(GATE_URL).hostname or "")
if DEMO_USER and not LOOPBACK:
    sys.exit("GATE_DEMO_USER lets every visitor in, so GATE_URL must be on loopback, such as http://localhost:8000.")

TRUSTED_ROOTS = ssl.create_default_context()

app = Flask(__name__)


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
    abort(500, f"signed_in_person() has returned a {type(value).__name__} for `{claim}`. It must be {needed}.")


def sign(person: Claims) -> str:
    claims = {claim: convert(claim, value) for claim, value in person.items() if value is not None}
    if not claims.get("sub"):
        abort(500, "signed_in_person() has returned no `sub`. On login v1, all such users would share one account.")
    if "aud" in person and not claims.get("aud"):
        abort(500, "signed_in_person() has returned an empty `aud`. The default might be another tenant's audience.")
    now = int(time.time())
    claims = {"aud": "zitadel", **claims, "iss": GATE_URL, "iat": now, "exp": now + 300}
    return jwt.encode(claims, KEYS[0], "RS256", headers={"kid": public_jwk(KEYS[0])["kid"]})


def parameter(name: str) -> str:
    values = request.args.getlist(name)
    if len(values) != 1 or not re.fullmatch(r"[\w-]{1,500}", values[0], re.ASCII):
        abort(400, f"The parameter {name} is missing or malformed. Start the login again at the application.")
    return values[0]


def call_zitadel(path: str, token: str) -> httpx.Response:
    try:
        # No redirect is followed and no proxy variable is read, so the token goes nowhere else.
        headers = {"x-gate-token": token}
        return httpx.get(ZITADEL_URL + path, headers=headers, timeout=10, trust_env=False, verify=TRUSTED_ROOTS)
    except httpx.TimeoutException:
        abort(504, f"ZITADEL at {ZITADEL_URL} has not answered within 10 seconds. Try again.")
    except httpx.HTTPError as error:
        abort(502, f"ZITADEL at {ZITADEL_URL} cannot be reached ({type(error).__name__}). Check ZITADEL_URL.")


def explain_refusal(answer: httpx.Response) -> str:
    """Return what is safe to show of ZITADEL's error page, which might quote the token."""
    if error_id := re.search(r"\(([A-Za-z0-9]{2,12}-[A-Za-z0-9]{3,12})\)", answer.text):
        return f"ZITADEL has refused this login ({error_id[1]})."
    if "idp-disabled" in answer.text:
        return "ZITADEL has refused this login (idp-disabled). An administrator has stopped these logins."
    return (
        f"ZITADEL has refused this login (HTTP {answer.status_code}), with no error id. To find the cause, an "
        "administrator can run the login test, with token_file or gate_headers_file."
    )


@app.get("/keys")
def keys() -> dict[str, list[dict[str, str]]]:
    return {"keys": [public_jwk(key) for key in KEYS]}


@app.get("/jwt")
def log_in() -> Response:
    login = urlencode({name: parameter(name) for name in ["authRequestID", "userAgentID"]})
    token = sign(signed_in_person())
    answer = call_zitadel(f"/idps/jwt?{login}", token)
    # Login v2's callback answers 400 to a login that login v1 has started.
    if answer.status_code == 400:
        answer = call_zitadel(f"/ui/login/login/jwt/authorize?{login}", token)
    if answer.has_redirect_location:
        return redirect(urljoin(ZITADEL_URL, answer.headers["location"]))
    # A form of login v1 works only at ZITADEL's own address, so the browser is sent there to see it.
    if answer.status_code == 200 and "<form" in answer.text:
        return redirect(f"{ZITADEL_URL}/ui/login/login/jwt/callback?{login}")
    abort(502, explain_refusal(answer))


if __name__ == "__main__":
    address = urlsplit(GATE_URL)
    # Flask's debugger would show the token and the keys in the browser.
    app.run(LOOPBACK or "0.0.0.0", address.port or {"http": 80, "https": 443}[address.scheme], debug=False)
