//! Recognizes the IP addresses on ZITADEL's default deny list, from which it fetches nothing.

use std::net::IpAddr;

use url::{Host, Url};

pub async fn warning(url: &Url) -> Option<String> {
    let address = addresses(url).await.into_iter().find(|address| is_denied(*address))?;
    Some(format!(
        "The keys come from {}, at {address}. Since 4.15.2, ZITADEL refuses such a private IP address by default: \
         publish the keys at a public IP address, or have the operator take its range out of \
         `ZITADEL_HTTPCLIENT_DENYLIST`.",
        url.host_str()?
    ))
}

async fn addresses(url: &Url) -> Vec<IpAddr> {
    match url.host() {
        Some(Host::Ipv4(address)) => vec![address.into()],
        Some(Host::Ipv6(address)) => vec![address.into()],
        // A name that does not resolve here is no fault, since a forward proxy may resolve it.
        Some(Host::Domain(name)) => {
            let found = tokio::net::lookup_host((name, 0)).await;
            found.into_iter().flatten().map(|socket| socket.ip()).collect()
        }
        None => Vec::new(),
    }
}

fn is_denied(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => matches!(
            address.octets(),
            [0 | 10 | 127, ..]
                | [100, 64..=127, ..]
                | [169, 254, ..]
                | [172, 16..=31, ..]
                | [192, 168, ..]
                | [198, 18 | 19, ..]
        ),
        IpAddr::V6(address) => {
            address.is_unspecified()
                || address.is_loopback()
                || address.is_unique_local()
                || address.is_unicast_link_local()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_range_ends_where_zitadels_does() {
        let denied = "0.255.255.255 10.0.0.0 100.64.0.0 100.127.255.255 127.0.0.2 169.254.0.1 172.16.0.0 \
                      172.31.255.255 192.168.0.1 198.18.0.0 198.19.255.255 :: ::1 fc00:: fdff::1 fe80::1 febf::1 \
                      ::ffff:10.0.0.1";
        let allowed = "1.0.0.0 11.0.0.0 100.63.255.255 100.128.0.0 169.255.0.0 172.15.255.255 172.32.0.0 192.0.2.1 \
                       198.17.255.255 198.20.0.0 ::2 fbff::1 fe00::1 fec0::1 2001:db8::1 ::ffff:192.0.2.1";
        for (addresses, expected) in [(denied, true), (allowed, false)] {
            for address in addresses.split(' ') {
                assert_eq!(is_denied(address.parse().unwrap()), expected, "{address}");
            }
        }
    }
}
