//! One gate for several tenants.

use harness::{Stage, code_blocks, section};

use super::{
    hosted_gate::{HostedGate, claims},
    with_example,
};

#[test]
fn a_user_gets_in_only_at_the_tenant_whose_audience_the_gate_sends() {
    let Some(stage) = Stage::with_audience(true).and_then(with_example) else { return };
    let gate = HostedGate::start(&stage);
    let steps = code_blocks(&section("examples/own-app/README.md", "Serve several tenants"), "shell").concat();
    let tenants = ["acme", "globex"];
    for tenant in tenants {
        let org = stage.new_org().org.unwrap();
        stage.paste(&steps.replace("acme", tenant).replace("284719826453817345", &org)).ok().says(&["2 added"]);
    }
    let mut user = claims(&stage.prefix);
    user["aud"] = "acme".into();
    gate.sign_in(&stage, &user);
    for tenant in tenants {
        stage.run(&["workspace", "select", tenant]).ok();
        let test = stage.run(&["plan", &format!("-var-file={tenant}.tfvars"), "-var=gate_headers_file=headers.txt"]);
        if tenant == "acme" {
            test.ok().says(&[&stage.prefix])
        } else {
            test.fails(&["lacks the IdP's audience"])
        };
    }
}
