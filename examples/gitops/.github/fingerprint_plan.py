"""Read `terraform show -json PLAN`, and print lines that are equal for two plans only if they do the same.

Each line names one thing and gives a hash of it. The plan's JSON has sensitive values in the clear, and these lines go
into an artifact and a log.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterator
from typing import Any


def has_effect(resource: dict[str, Any]) -> bool:
    # An import or a move that changes no value has the action "no-op" too.
    change = resource["change"]
    return change["actions"] != ["no-op"] or "importing" in change or "previous_address" in resource


def parts_of(plan: dict[str, Any]) -> Iterator[tuple[str, object]]:
    yield "ZITADEL_URL", os.environ.get("ZITADEL_URL")
    yield "variables", plan.get("variables")
    # Provisioners, and data sources that are read while planning, are not among the changes.
    yield "configuration", plan["configuration"]
    yield "action invocations", sorted(map(digest, plan.get("action_invocations", [])))

    for resource in plan.get("resource_changes", []):
        if has_effect(resource):
            yield f"{resource['address']} ({', '.join(resource['change']['actions'])})", resource

    for name, change in plan.get("output_changes", {}).items():
        if change["actions"] != ["no-op"]:
            yield f"output.{name}", change


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def main() -> None:
    plan = json.load(sys.stdin)
    for line in sorted(f"{name} {digest(value)}" for name, value in parts_of(plan)):
        print(line)


if __name__ == "__main__":
    main()
