//! Converts tf-provider's schemas to the form of protocol 5.

use tf_provider::schema::{Attribute, AttributeConstraint, Block, Description, NestedBlock, Schema, StringKind};

use super::{
    catalog::Catalog,
    resource::IdentityAttribute,
    wire::{self, nested_block::NestingMode},
};

pub fn of_catalog(catalog: &Catalog) -> wire::GetProviderSchemaResponse {
    let capabilities =
        wire::ServerCapabilities { plan_destroy: true, get_provider_schema_optional: true, move_resource_state: true };
    wire::GetProviderSchemaResponse {
        provider: Some(schema(&catalog.provider.schema())),
        resource_schemas: catalog.resources.describe(|resource| schema(&resource.schema())),
        data_source_schemas: catalog.data_sources.describe(|data_source| schema(&data_source.schema())),
        list_resource_schemas: catalog.lists.describe(|list| schema(&list.schema())),
        server_capabilities: Some(capabilities),
        diagnostics: Vec::new(),
    }
}

pub fn of_identities(catalog: &Catalog) -> wire::GetResourceIdentitySchemasResponse {
    let mut identity_schemas = catalog.resources.describe(|resource| identity(resource.identity_attributes()));
    identity_schemas.retain(|_, schema| !schema.identity_attributes.is_empty());
    wire::GetResourceIdentitySchemasResponse { identity_schemas, diagnostics: Vec::new() }
}

fn schema(schema: &Schema) -> wire::Schema {
    wire::Schema { version: schema.version, block: Some(block(&schema.block)) }
}

fn identity(attributes: &[IdentityAttribute]) -> wire::ResourceIdentitySchema {
    let attributes = attributes.iter().map(|attribute| wire::IdentityAttribute {
        name: attribute.name.into(),
        r#type: br#""string""#.to_vec(),
        required_for_import: attribute.required,
        optional_for_import: !attribute.required,
        description: attribute.description.into(),
    });
    wire::ResourceIdentitySchema { version: 0, identity_attributes: attributes.collect() }
}

fn block(block: &Block) -> wire::Block {
    let mut attributes: Vec<_> = block.attributes.iter().map(|(name, declared)| attribute(name, declared)).collect();
    let mut blocks: Vec<_> = block.blocks.iter().map(|(name, declared)| nested_block(name, declared)).collect();
    attributes.sort_by(|a, b| a.name.cmp(&b.name));
    blocks.sort_by(|a, b| a.type_name.cmp(&b.type_name));
    wire::Block {
        version: block.version,
        attributes,
        block_types: blocks,
        description: block.description.content.clone(),
        description_kind: text_kind(&block.description),
        deprecated: block.deprecated,
    }
}

fn attribute(name: &str, attribute: &Attribute) -> wire::Attribute {
    use AttributeConstraint::{Computed, Optional, OptionalComputed, Required};
    wire::Attribute {
        name: name.into(),
        r#type: attribute.attr_type.to_string().into_bytes(),
        description: attribute.description.content.clone(),
        required: attribute.constraint == Required,
        optional: matches!(attribute.constraint, Optional | OptionalComputed),
        computed: matches!(attribute.constraint, Computed | OptionalComputed),
        sensitive: attribute.sensitive,
        description_kind: text_kind(&attribute.description),
        deprecated: attribute.deprecated,
    }
}

fn nested_block(name: &str, nested: &NestedBlock) -> wire::NestedBlock {
    let (inner, nesting, min_items, max_items) = match nested {
        NestedBlock::Single(inner) => (inner, NestingMode::Single, 1, 1),
        NestedBlock::Optional(inner) => (inner, NestingMode::List, 0, 1),
        NestedBlock::List(inner) => (inner, NestingMode::List, 0, 0),
        NestedBlock::Set(inner) => (inner, NestingMode::Set, 0, 0),
        NestedBlock::Map(inner) => (inner, NestingMode::Map, 0, 0),
        NestedBlock::Group(inner) => (inner, NestingMode::Group, 0, 0),
    };
    wire::NestedBlock {
        type_name: name.into(),
        block: Some(block(inner)),
        nesting: nesting.into(),
        min_items,
        max_items,
    }
}

fn text_kind(description: &Description) -> i32 {
    match description.kind {
        StringKind::Plain => wire::StringKind::Plain.into(),
        StringKind::Markdown => wire::StringKind::Markdown.into(),
    }
}
