use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::peering::repeatable;

/// The paper's estimate for its own server.
const LAMBDA: f64 = 6.247e-7;
const MB: f64 = 1e6;

fn claim(rate: f64, lambda: f64) -> Claim {
    Claim { rate, lambda, offered: ByteSize(1 << 40) }
}

fn shares(room: f64, claims: &[Claim]) -> Vec<f64> {
    split(ByteSize(room as u64), claims).iter().map(|share| share.0 as f64).collect()
}

/// Equation 1.
fn shielded(claims: &[Claim], shares: &[f64]) -> f64 {
    let served = claims.iter().zip(shares).map(|(it, b)| it.rate * (1.0 - (-it.lambda * b).exp()));
    served.sum::<f64>() / claims.iter().map(|it| it.rate).sum::<f64>()
}

#[track_caller]
fn assert_split(room: f64, claims: &[Claim], expected: &[f64]) {
    let shares = shares(room, claims);
    let is_close = shares.iter().zip(expected).all(|(share, bytes)| (share - bytes).abs() <= 2.0);
    assert!(is_close && shares.len() == expected.len(), "{shares:?} is not {expected:?}");
}

#[test]
fn unlike_servers_get_what_equations_4_and_5_say() {
    let (room, claims) = (30.0 * MB, [claim(100.0, 6e-7), claim(700.0, 2e-7), claim(40.0, 9e-7)]);
    let sum = |term: fn(&Claim) -> f64| claims.iter().map(term).sum::<f64>();
    let product = sum(|it| (it.lambda * it.rate).ln() / it.lambda);
    let k = ((product - room) / sum(|it| 1.0 / it.lambda)).exp() / sum(|it| it.rate);
    let expected =
        claims.map(|it| (it.lambda * it.rate / (k * sum(|it| it.rate))).ln() / it.lambda);
    assert_split(room, &claims, &expected);
}

#[test]
fn with_equally_effective_duplication_popular_servers_get_extra() {
    // Equation 6; the geometric mean of the rates is 10.
    let (claims, extra) = ([1.0, 10.0, 100.0].map(|rate| claim(rate, LAMBDA)), 10f64.ln() / LAMBDA);
    assert_split(30.0 * MB, &claims, &[10.0 * MB - extra, 10.0 * MB, 10.0 * MB + extra]);
}

#[test]
fn of_equally_popular_servers_the_most_uniform_gets_most_unless_room_is_tight() {
    let lambdas = [LAMBDA / 10.0, LAMBDA, LAMBDA * 10.0];
    let claims = lambdas.map(|lambda| claim(1.0, lambda));
    let equation_7 = |own: f64| {
        let extra: f64 = lambdas.iter().map(|other| (own / other).ln() / other).sum();
        (100.0 * MB + extra) / lambdas.iter().map(|other| own / other).sum::<f64>()
    };
    assert_split(100.0 * MB, &claims, &lambdas.map(equation_7));
    let (lax, tight) = (shares(100.0 * MB, &claims), shares(1.0 / LAMBDA, &claims));
    assert!(lax[0] > lax[1] && lax[1] > lax[2], "{lax:?}");
    assert!(tight[1] > tight[0] && tight[1] > tight[2], "{tight:?}");
}

#[test]
fn about_36_mb_shield_10_servers_from_90_percent() {
    let claims = [claim(1.0, LAMBDA); 10];
    assert_split(36.0 * MB, &claims, &[3.6 * MB; 10]);
    // Equation 10 gives 36.86 MB.
    assert!((0.894..0.9).contains(&shielded(&claims, &shares(36.0 * MB, &claims))));
    assert!((0.9..0.901).contains(&shielded(&claims, &shares(36.86 * MB, &claims))));
}

#[test]
fn five_hundred_mb_shield_100_servers_from_96_percent() {
    let claims = [claim(1.0, LAMBDA); 100];
    assert_split(500.0 * MB, &claims, &[5.0 * MB; 100]);
    assert!((0.9555..0.9565).contains(&shielded(&claims, &shares(500.0 * MB, &claims))));
}

#[test]
fn a_server_whose_share_would_be_negative_gets_nothing_and_the_rest_are_solved_again() {
    let (claims, extra) = ([1.0, 1e4, 4e4].map(|rate| claim(rate, LAMBDA)), 2f64.ln() / LAMBDA);
    assert_split(4.0 * MB, &claims, &[0.0, 2.0 * MB - extra, 2.0 * MB + extra]);
}

#[test]
fn room_that_a_server_cannot_fill_goes_to_the_others() {
    let small = Claim { offered: ByteSize(1000), ..claim(1e3, LAMBDA) };
    assert_split(MB, &[small, claim(1.0, LAMBDA)], &[1000.0, MB - 1000.0]);
    assert_split(MB, &[small, small], &[1000.0; 2]);
    assert_split(0.0, &[small, small], &[0.0; 2]);
}

proptest! {
    #![proptest_config(repeatable())]

    #[test]
    fn the_shares_fill_the_room_and_no_transfer_betters_them(
        room in 0..100_000_000u32,
        servers in vec((1.0..1e6, 1e-8..1e-5), 2..8),
    ) {
        let claims: Vec<_> = servers.into_iter().map(|(rate, lambda)| claim(rate, lambda)).collect();
        let best = shares(room.into(), &claims);
        prop_assert!((0.0..8.0).contains(&(f64::from(room) - best.iter().sum::<f64>())));
        for (from, to) in (0..best.len()).flat_map(|from| (0..best.len()).map(move |to| (from, to))) {
            let (mut other, moved) = (best.clone(), best[from].min(1e4));
            other[from] -= moved;
            other[to] += moved;
            prop_assert!(shielded(&claims, &other) <= shielded(&claims, &best) + 1e-12);
        }
    }
}
