# Make's own $(shell) does not see an exported PATH, so the tools' directory is added for it here.
find_program = $(shell export PATH="$$PATH:$(CURDIR)/target/tools/bin"; command -v "$(1)")

# The demo, the tests and the benchmark drive this CLI. `make tools` installs terraform-1.15.
TF_CLI ?= $(or $(call find_program,terraform),$(call find_program,tofu),$(call find_program,terraform-1.15))
# The folders of tests/acceptance that `make test` leaves to `make test-all`.
BEYOND_THE_PROVIDER := examples:: guides:: properties::
# The folders in which the CLI matters, since it decides the order of reads, plans and signals.
TESTS_FOR_OPENTOFU := idp:: links:: plugin::
# Terraform 1.0 runs only the tests of the basic life cycle, and the tests of what that version does differently.
TESTS_FOR_TERRAFORM_1_0 := idp::lifecycle:: idp::protection:: idp::upgrade:: links::link_memory:: links::shared_links:: \
  plugin::install:: plugin::signals:: guides::pages::
# Many tests wait out a timeout, so more threads than cores pay off.
RUST_TEST_THREADS ?= 6
# With the whole workspace the dependencies get the same features as in the tests, so they are compiled only once.
BUILD := cargo build --locked --workspace --bin terraform-provider-jwt --bin zitadel-simulator
# The examples that are complete configurations. The others are fragments for the reference pages.
WHOLE_EXAMPLES := demo gitops own-app own-host relay data-sources/jwt_idp_users/people-file
PYTHON_SCRIPTS := examples/gitops/.github/*.py examples/incident/incident.py examples/own-app/gate.py

export TF_CLI RUST_TEST_THREADS
export CHECKPOINT_DISABLE := 1
export PATH := $(PATH):$(CURDIR)/target/tools/bin

.PHONY: demo demo-own-app install test test-all test-rest test-unit test-real test-clis test-package test-from-source
.PHONY: soak lint lint-scripts docs docs-check bench package tools cli

demo: cli
	@$(BUILD)
	@tools/demo

demo-own-app: cli
	@$(BUILD)
	@tools/demo-own-app

install:
	cargo run --locked --release -- install

test: cli
	tools/run-tests --workspace -- $(addprefix --skip ,$(BEYOND_THE_PROVIDER))

test-rest: cli
	tools/run-tests --workspace --test acceptance -- $(BEYOND_THE_PROVIDER)

test-all: cli
	tools/run-tests --workspace

test-unit: cli
	tools/run-tests --workspace --lib --bins

# The tests take turns on a real server, so more threads would only wait. TESTS can name some of them.
test-real: cli
	cargo build --locked --workspace --bin make-world
	mkdir -p target && umask 077 && "$${CARGO_TARGET_DIR:-target}/debug/make-world" >target/world.json
	ZITADEL_WORLD="$(CURDIR)/target/world.json" tools/run-tests --workspace --no-fail-fast -- --test-threads 1 $(TESTS)

test-clis:
	TF_CLI=tofu-1.11 tools/run-tests --workspace --test acceptance -- $(TESTS_FOR_OPENTOFU)
	TF_CLI=terraform-1.0 tools/run-tests --workspace --test acceptance -- $(TESTS_FOR_TERRAFORM_1_0)

test-package: cli package
	tools/run-tests --workspace --test package -- --skip from_source::

test-from-source: cli
	tools/run-tests --workspace --test package -- from_source::

soak: cli
	SEED=$${SEED:-$$$$} SOAK_ROUNDS=$${SOAK_ROUNDS:-30} ROUNDS=$${ROUNDS:-200} sh -c \
	  'echo "SEED=$$SEED"; cargo test --locked --workspace --test acceptance -- soak:: convergence:: link_walk::'

lint: cli
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets --test package -- --deny warnings
	"$(TF_CLI)" fmt -check -diff -recursive examples

lint-scripts:
	shellcheck .ci/run $(filter-out %.txt,$(wildcard tools/*))
	shellcheck --shell sh examples/resources/*/import.sh tests/acceptance/examples/gitops/gh
	ruff check --line-length 120 --target-version py310 $(PYTHON_SCRIPTS) && ruff format --check --line-length 120 $(PYTHON_SCRIPTS)
	mypy --strict $(PYTHON_SCRIPTS)
	actionlint .github/workflows/*.yml examples/gitops/.github/workflows/*.yml
	@set -ex; for example in $(WHOLE_EXAMPLES); do tflint --recursive --chdir examples/$$example; done

docs: cli
	$(BUILD)
	tools/generate-docs docs

docs-check: cli
	$(BUILD)
	rm -rf target/docs && cp -R docs target/docs && tools/generate-docs target/docs
	@diff -ru docs target/docs || { echo "The reference pages are stale: run make docs." >&2; exit 1; }

# The benchmark measures a copy of the plain release build, because the binary that cargo bench builds has the test
# tools' features in it.
bench: cli
	cargo build --locked --release
	mkdir -p target/bench && cp target/release/terraform-provider-jwt target/bench/
	PROVIDER_BINARY=target/bench/terraform-provider-jwt cargo bench --locked --bench plans

package:
	rm -rf dist
	tools/package $(TARGET)
	tools/seal-release

tools:
	tools/install-tools

cli:
	$(if $(call find_program,$(TF_CLI)),,$(error No Terraform CLI found: install terraform or tofu, or set TF_CLI))
