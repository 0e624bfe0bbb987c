//! The guide to modules, several servers and tests, followed as it is written.

use std::fs;

use harness::{CLI, Feature, Stage, code_blocks, provider_binary, section};

fn from_guide(title: &str) -> String {
    code_blocks(&section("docs/guides/modules.md", title), "hcl").remove(0)
}

#[test]
fn each_module_reaches_its_own_server_and_needs_its_own_requirement() {
    let (staging, production) = (Stage::always_simulated(), Stage::always_simulated());
    staging.use_mirror(&provider_binary());
    let root = from_guide("Manage multiple servers")
        .replace("https://auth.staging.example.com", &staging.world.url)
        .replace("https://auth.example.com", &production.world.url);
    staging.write(&[&root]);
    staging.file("staging.token", &staging.world.tokens["owner"]);
    staging.file("production.token", &production.world.tokens["owner"]);

    let module = from_guide("Use the provider in a module");
    let (_, without_requirement) = module.split_once("\n\n").unwrap();
    staging.file("modules/gate/main.tf", without_requirement);
    staging.run(&["init"]).fails(&["hashicorp/jwt"]);

    staging.file("modules/gate/main.tf", module);
    staging.run(&["init"]).ok();
    staging.apply().ok();
    for (stage, issuer) in [(&staging, "https://gate.staging.example.com"), (&production, "https://gate.example.com")] {
        let [id] = &stage.api.ids_in("/idps/templates", "Company gate")[..] else { panic!("not exactly one IdP") };
        assert_eq!(stage.api.arguments(id)["issuer"], issuer);
    }
}

#[test]
fn its_test_passes_with_a_mock_and_no_server() {
    if CLI.lacks(Feature::MockProviders) {
        return;
    }
    let stage = Stage::always_simulated();
    stage.use_mirror(&provider_binary());
    stage.unset_env("ZITADEL_URL");
    stage.unset_env("ZITADEL_ACCESS_TOKEN");
    fs::remove_file(stage.path("versions.tf")).unwrap();
    let login_test = "data \"jwt_idp_login_test\" \"gate\" {\nidp_id = jwt_idp.gate.id\n}";
    stage.write(&[&from_guide("Use the provider in a module"), &login_test]);
    stage.file("gate.tftest.hcl", from_guide("Test without a server"));
    let is_not_ok = "assert {\ncondition = !data.jwt_idp_login_test.gate.ok\nerror_message = \"It is ok.\"\n}";
    stage.file(
        "mock.tftest.hcl",
        format!("mock_provider \"jwt\" {{}}\nrun \"mocked\" {{\nvariables {{\nhost = \"a\"\n}}\n{is_not_ok}\n}}"),
    );
    stage.run(&["init"]).ok();
    stage.run(&["test"]).ok().says(&["2 passed, 0 failed"]);
}
