//! Odd certificates. Their signatures are not real, as nothing verifies them.

use base64::{Engine, prelude::BASE64_STANDARD};
use fastrand::Rng;
use num_bigint::{BigInt, BigUint};

use super::{signer::Signer, text::pick};

/// A good choice for each field, then odd ones. See [`der`] for the notation.
const FIELDS: [(&str, &str); 7] = [
    ("version", "a0(02(02)) . a0(02(00)) a0(02(01)) a0(02(03)) a0(02(ff))"),
    ("serial", "02(01) 02(00) 02(80) 02(0001) 02() 02(7f0102030405060708090a0b0c0d0e0f101112131415)"),
    ("algorithm", "30(06(2a8648ce3d040302)) 30(06(2a8648ce3d040303)) 30(06(2a8648ce3d040302)05())"),
    ("issuer", NAMES),
    (
        "dates",
        "30(17('250101000000Z')18('20500101000000Z')) 30(17('2501010000Z')17('250101000000+0100'))
         30(17('250101000000Z')) 30(17('250229000000Z')17('250101000000Z'))
         30(17('250101000000+0000')17('250101000000Z'))
         30(18('20250101000000.5Z')17('250101000000Z')) 30(18('202501010000Z')17('250101000000Z'))",
    ),
    ("subject", NAMES),
    (
        "key",
        "KEY 30(30(06(2a864886f70d01010a))03(0001)) 30(30(06(2b6570))03(0001)) 30(30(06(2b656e))03(0001))
         30(30(06(2a864886f70d010101)05())03(0030(02(0b)02(03)))) 30(30(06(2a864886f70d010101))03(0030(02(0b)02(03))))
         30(30(06(2a864886f70d010101)05())03(0030(02(8b)02(03)))) 30(30(06(2a8648ce3d0201)06(2b8104000a))03(0004))
         30(30(06(2a8648ce380401)30(02(07)02(03)02(02)))03(0002(05))) 30(30(06(2a8648ce380401))03(0002(05)))",
    ),
];

const NAMES: &str = "30(31(30(06(550403)0c('gate')))) 30() 30(31()) 30(31(30(06(550403)13('a*&'))))
    30(31(30(06(550403)13('a_b')))) 30(31(30(06(550403)0c(ff)))) 30(31(30(06(550403)14(ff))))
    30(31(30(06(550403)16(80)))) 30(31(30(06(550403)1e(0061)))) 30(31(30(06(550403)1e(d800))))
    30(31(30(06(550403)1c(00000061)))) 30(31(30(06(550403)12('1a')))) 30(31(30(06(558880808000)0c())))";

/// The content of one extension each.
const EXTENSIONS: &str = "06(551d0e)04(04(01)) 06(551d0e)01(ff)04(04(01)) 06(551d0e)04(0102)
    06(551d0f)01(ff)04(03(0780)) 06(551d0f)04(03(0781)) 06(551d13)01(ff)04(30(01(ff)02(00)))
    06(551d13)01(00)04(30()) 06(551d13)04(30(01(01))) 06(551d13)04(30(02(ff)))
    06(551d11)04(30(82('a.example.com')81('a@example.com')87(c0000201))) 06(551d11)04(30(82(c3a9)))
    06(551d11)04(30(87(01))) 06(551d11)04(30(86('https://a.example.com/b')))
    06(551d11)04(30(86('https://a.example.com./')))
    06(551d1e)04(30(a0(30(82('.example.com'))30(87(c0000200ffffff00))))) 06(551d1e)04(30())
    06(551d1e)04(30(a1(30(82('a..b'))))) 06(551d1e)04(30(a1(30(81('a.b@example.com'))30(86('example.com')))))
    06(551d1e)04(30(a0(30(86('192.0.2.1'))))) 06(551d1f)04(30(30(a0(a0(86('http://example.com'))))))
    06(551d1f)04(30(30(a0(a1())))) 06(551d20)04(30(30(06(551d2000)))) 06(551d20)04(30(30(06(2a))30(06(2a))))
    06(551d21)04(30(30(06(2a)06(2b)))) 06(551d23)04(30(80(01))) 06(551d23)01(ff)04(30())
    06(551d24)04(30(80(01)81(02))) 06(551d25)04(30(06(2b06010505070301))) 06(551d36)04(02(01))
    06(2b06010505070101)04(30(30(06(2b06010505073001)86('http://example.com')))) 06(2b06010505070101)01(ff)04(30())
    06(2a03)01(ff)04(ff)";

/// For an `x5c`.
pub fn chain(certificates: &[Vec<u8>]) -> String {
    serde_json::to_string(&certificates.iter().map(|der| BASE64_STANDARD.encode(der)).collect::<Vec<_>>()).unwrap()
}

pub fn plain(signer: &Signer) -> Vec<u8> {
    assemble(signer, &good_fields())
}

pub fn odd(rng: &mut Rng, signer: &Signer) -> (String, Vec<u8>) {
    let mut fields = good_fields();
    if rng.u8(..3) == 0 {
        let index = rng.usize(..FIELDS.len());
        let (name, choices) = FIELDS[index];
        fields[index] = pick(rng, choices);
        return (format!("{name} {}", fields[index]), assemble(signer, &fields));
    }
    let extension = pick(rng, EXTENSIONS);
    let copies = if rng.u8(..12) == 0 { 2 } else { 1 };
    fields.push(format!("a3(30({}))", format!("30({extension})").repeat(copies)));
    let mut certificate = assemble(signer, &fields);
    if copies == 2 {
        return (format!("extension twice: {extension}"), certificate);
    }
    if rng.bool() {
        return (format!("extension {extension}"), certificate);
    }
    // Half of the damage goes to the end, where the extension is.
    let start = if rng.bool() { certificate.len() - 60 } else { 0 };
    let at = rng.usize(start..=certificate.len());
    match certificate.get_mut(at) {
        Some(byte) => *byte ^= 1 << rng.u8(..8),
        None => certificate.push(0),
    }
    (format!("damaged: byte {at}, with {extension}"), certificate)
}

/// With a name constraint that is one e-mail address, more or less.
pub fn for_one_mailbox(rng: &mut Rng, signer: &Signer) -> (String, Vec<u8>) {
    let mut user: String = (0..rng.u8(..4)).map(|_| pick(rng, r#"a a a + . . \\ \ " @ , ␣ TAB RETURN"#)).collect();
    user = user.replace("TAB", "\t").replace("RETURN", "\r");
    if rng.bool() {
        user = format!("\"{user}\"");
    }
    let mailbox = user + &pick(rng, "@example.com @example.com @example.com @example.com @ @.a @a. @a@b @a␣b");
    let mut fields = good_fields();
    fields.push(format!("a3(30(30(06(551d1e)04(30(a0(30(81({}))))))))", hex::encode(&mailbox)));
    (format!("{mailbox:?}"), assemble(signer, &fields))
}

/// With a key on the curve P-224, which no JWK can have, or just off it.
pub fn on_p224(rng: &mut Rng, signer: &Signer) -> (&'static str, Vec<u8>) {
    const X: &str = "b70e0cbd6bb4bf7f321390b94a03c1d356c21122343280d6115c1d21";
    const Y: &str = "bd376388b5f723fb4c22dfe6cd4375a05a07476444d5819985007e34";
    let points = [
        ("its generator", format!("{X}{Y}")),
        ("swapped coordinates", format!("{Y}{X}")),
        ("zeros", "00".repeat(56)),
        ("numbers that are too large", "ff".repeat(56)),
        ("one coordinate", X.into()),
    ];
    let (what, point) = rng.choice(points).unwrap();
    let mut fields = good_fields();
    *fields.last_mut().unwrap() = format!("30(30(06(2a8648ce3d0201)06(2b81040021))03(0004{point}))");
    (what, assemble(signer, &fields))
}

fn good_fields() -> Vec<String> {
    FIELDS.iter().map(|(_, choices)| choices.split(' ').next().unwrap().into()).collect()
}

fn assemble(signer: &Signer, fields: &[String]) -> Vec<u8> {
    let integer = |number: BigUint| format!("02({})", hex::encode(BigInt::from(number).to_signed_bytes_be()));
    let key = match signer {
        Signer::Elliptic => format!("30(06(2a8648ce3d0201)06(2a8648ce3d030107))03(00{})", hex::encode(Signer::point())),
        Signer::Rsa { primes, exponent, .. } => {
            let numbers = integer(primes.iter().product()) + &integer((*exponent).into());
            format!("30(06(2a864886f70d010101)05())03(0030({numbers}))")
        }
    };
    let fields = fields.concat().replace("KEY", &format!("30({key})"));
    der(&mut format!("30(30({fields})30(06(2a8648ce3d040302))03(0001))").bytes())
}

/// Reads bytes in hex and text in single quotes. Brackets put their content's length before it; a dot is nothing.
fn der(notation: &mut impl Iterator<Item = u8>) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some(next) = notation.next() {
        match next {
            b')' => break,
            b'.' => {}
            b'\'' => bytes.extend(notation.by_ref().take_while(|byte| *byte != b'\'')),
            b'(' => {
                let content = der(notation);
                match u16::try_from(content.len()).unwrap().to_be_bytes() {
                    [0, low @ ..0x80] => bytes.push(low),
                    [0, low] => bytes.extend([0x81, low]),
                    [high, low] => bytes.extend([0x82, high, low]),
                }
                bytes.extend(content);
            }
            _ => bytes.extend(hex::decode([next, notation.next().unwrap()]).unwrap()),
        }
    }
    bytes
}
