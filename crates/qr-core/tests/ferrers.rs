//! Ferrers sets against plain sets of states.

use std::collections::BTreeSet;

use qr_core::{Error, FerrersSet};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

fn below(a: &[u32], b: &[u32]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

fn plain(set: &FerrersSet) -> BTreeSet<Vec<u32>> {
    set.states().map(<[u32]>::to_vec).collect()
}

#[test]
fn operations_agree_with_plain_sets() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..200 {
        let n = rng.random_range(1..=4);
        let [points, others] = [(); 2].map(|()| {
            (0..3)
                .map(|_| (0..n).map(|_| rng.random_range(0..4)).collect())
                .collect::<Vec<Vec<u32>>>()
        });
        let [set, other] =
            [&points, &others].map(|points| FerrersSet::from_maximal(n, points).unwrap());
        let cube = (0..4u32.pow(n as u32))
            .map(|code| (0..n).map(|class| code >> (2 * class) & 3).collect::<Vec<_>>());
        assert_eq!(
            plain(&set),
            cube.filter(|x| points.iter().any(|point| below(x, point))).collect()
        );
        assert_eq!(plain(&set.union(&other).unwrap()), &plain(&set) | &plain(&other));
        assert_eq!(plain(&set.intersection(&other).unwrap()), &plain(&set) & &plain(&other));
        let maximal = points
            .iter()
            .filter(|point| !points.iter().any(|above| above != *point && below(point, above)));
        assert_eq!(BTreeSet::from_iter(set.maximal_points()), maximal.cloned().collect());
        for (index, x) in set.states().enumerate() {
            assert_eq!(set.index_of(x), Some(index));
            for class in 0..n {
                let lower: Option<Vec<u32>> =
                    (0..n).map(|k| x[k].checked_sub((k == class).into())).collect();
                assert_eq!(set.below(index, class).map(|below| set.state(below).to_vec()), lower);
            }
        }
    }
}

#[test]
fn subsets_are_counted_by_the_known_formulas() {
    // Lattice paths in a 4 × 5 box, and plane partitions in a 3 × 3 × 3 box, less the empty set.
    for (corner, expected) in [(vec![3, 4], 125), (vec![2, 2, 2], 979)] {
        let subsets: Vec<_> = FerrersSet::from_maximal(corner.len(), &[corner])
            .unwrap()
            .subsets()
            .map(|subset| plain(&subset))
            .collect();
        assert_eq!((subsets.len(), BTreeSet::from_iter(&subsets).len()), (expected, expected));
    }
}

#[test]
fn a_gap_is_named() {
    let Err(Error::NotFerrers { state, missing, .. }) =
        FerrersSet::from_states(2, &[[0, 0], [1, 0], [1, 1]])
    else {
        panic!("accepted")
    };
    assert_eq!((state, missing), (vec![1, 1], vec![0, 1]));
    assert!(matches!(
        FerrersSet::new(2, |x| x[0] <= 1 && x[1] <= x[0]),
        Err(Error::NotFerrers { .. })
    ));
}

#[test]
fn a_set_past_the_limit_is_refused() {
    assert!(matches!(FerrersSet::new(3, |_| true), Err(Error::TooLarge { .. })));
    assert!(matches!(FerrersSet::new(2, |x| x[0] == 0), Err(Error::TooLarge { .. })));
    assert!(matches!(
        FerrersSet::new(40, |x| x.iter().sum::<u32>() <= 8),
        Err(Error::TooLarge { .. })
    ));
}
