//! tf-provider's schemas in the form of protocol 5.

use tf_provider::schema::{Attribute, AttributeConstraint, Block, Description, NestedBlock, Schema, StringKind};

use super::{
    IdentityAttribute,
    wire::{self, nested_block::Nesting},
};

pub fn schema(schema: &Schema) -> wire::Schema {
    wire::Schema { version: schema.version, block: Some(block(&schema.block)) }
}

pub fn identity(attributes: &[IdentityAttribute]) -> wire::IdentitySchema {
    let attributes = attributes.iter().map(|attribute| wire::IdentityAttribute {
        name: attribute.name.into(),
        type_json: br#""string""#.to_vec(),
        required_for_import: attribute.required,
        optional_for_import: !attribute.required,
        description: attribute.description.into(),
    });
    wire::IdentitySchema { version: 0, attributes: attributes.collect() }
}

fn block(block: &Block) -> wire::Block {
    let mut attributes: Vec<_> = block.attributes.iter().map(|(name, declared)| attribute(name, declared)).collect();
    let mut blocks: Vec<_> = block.blocks.iter().map(|(name, declared)| nested_block(name, declared)).collect();
    attributes.sort_by(|a, b| a.name.cmp(&b.name));
    blocks.sort_by(|a, b| a.name.cmp(&b.name));
    wire::Block {
        version: block.version,
        attributes,
        blocks,
        description: block.description.content.clone(),
        description_kind: text_kind(&block.description),
        deprecated: block.deprecated,
    }
}

fn attribute(name: &str, attribute: &Attribute) -> wire::Attribute {
    use AttributeConstraint::{Computed, Optional, OptionalComputed, Required};
    wire::Attribute {
        name: name.into(),
        type_json: attribute.attr_type.to_string().into_bytes(),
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
        NestedBlock::Single(inner) => (inner, Nesting::Single, 1, 1),
        NestedBlock::Optional(inner) => (inner, Nesting::List, 0, 1),
        NestedBlock::List(inner) => (inner, Nesting::List, 0, 0),
        NestedBlock::Set(inner) => (inner, Nesting::Set, 0, 0),
        NestedBlock::Map(inner) => (inner, Nesting::Map, 0, 0),
        NestedBlock::Group(inner) => (inner, Nesting::Group, 0, 0),
    };
    wire::NestedBlock { name: name.into(), block: Some(block(inner)), nesting: nesting.into(), min_items, max_items }
}

fn text_kind(description: &Description) -> i32 {
    match description.kind {
        StringKind::Plain => wire::TextKind::Plain.into(),
        StringKind::Markdown => wire::TextKind::Markdown.into(),
    }
}
