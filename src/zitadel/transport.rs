//! Names ZITADEL's three encodings.

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Transport {
    #[default]
    Json,
    Grpc,
    GrpcWeb,
}

impl Transport {
    pub const ALL: [Self; 3] = [Self::Json, Self::Grpc, Self::GrpcWeb];

    pub fn name(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Grpc => "grpc",
            Self::GrpcWeb => "grpc-web",
        }
    }
}
