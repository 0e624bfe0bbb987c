//! The catalog holds the provider and the types that it offers, by name.

use std::collections::HashMap;

use super::{
    context::{Result, diagnostic},
    data_source::{DataSource, DataSourceRpcs},
    list::{ListRpcs, Listable},
    provider_block::{Provider, ProviderRpcs},
    resource::Resource,
    resource_rpcs::ResourceRpcs,
};

pub struct Catalog {
    pub(super) provider: Box<dyn ProviderRpcs>,
    pub(super) resources: Types<dyn ResourceRpcs>,
    pub(super) data_sources: Types<dyn DataSourceRpcs>,
    pub(super) lists: Types<dyn ListRpcs>,
}

impl Catalog {
    pub fn new(provider: impl Provider) -> Self {
        Self {
            provider: Box::new(provider),
            resources: Types(HashMap::new()),
            data_sources: Types(HashMap::new()),
            lists: Types(HashMap::new()),
        }
    }

    pub fn resource<R: Resource>(mut self, resource: R) -> Self {
        self.resources.0.insert(R::NAME, Box::new(resource));
        self
    }

    pub fn data_source<D: DataSource>(mut self, data_source: D) -> Self {
        self.data_sources.0.insert(D::NAME, Box::new(data_source));
        self
    }

    pub fn list<L: Listable>(mut self, list: L) -> Self {
        self.lists.0.insert(L::NAME, Box::new(list));
        self
    }
}

pub(super) struct Types<T: ?Sized>(HashMap<&'static str, Box<T>>);

impl<T: ?Sized> Types<T> {
    pub fn find(&self, name: &str) -> Result<&T> {
        let detail = "This release of the provider does not have it. Check the spelling, or upgrade the provider.";
        self.0.get(name).map(Box::as_ref).ok_or_else(|| diagnostic(format!("Unknown type {name:?}"), detail))
    }

    pub fn describe<D>(&self, describe: impl Fn(&T) -> D) -> HashMap<String, D> {
        self.0.iter().map(|(name, item)| (name.to_string(), describe(item))).collect()
    }
}
