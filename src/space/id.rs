//! Positions in lists, with a type for each list so that one cannot be passed for another.

/// Declares an id: a position counted from 0, which indexes slices and vectors.
macro_rules! id_type {
    ($(#[$about:meta])* $name:ident) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        // Indexing `Vec` makes it count as reachable from outside the crate, though no public item takes one.
        #[allow(unnameable_types)]
        pub struct $name(usize);

        // Not every id needs every one of these.
        #[allow(dead_code)]
        impl $name {
            #[inline(always)]
            pub const fn new(index: usize) -> Self {
                Self(index)
            }

            #[inline(always)]
            pub const fn index(self) -> usize {
                self.0
            }

            /// The ids of a list of this length, in order.
            #[inline]
            pub fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone + use<> {
                (0..count).map(Self)
            }

            /// The items of a list, each with its id.
            #[inline]
            pub fn enumerate<T>(list: &[T]) -> impl DoubleEndedIterator<Item = (Self, &T)> + Clone {
                list.iter().enumerate().map(|(index, item)| (Self(index), item))
            }
        }

        $crate::space::index_by!($name, [T]);
        $crate::space::index_by!($name, Vec<T>);
    };
}

/// Lets an id index one kind of list.
macro_rules! index_by {
    ($name:ident, $list:ty) => {
        impl<T> std::ops::Index<$name> for $list {
            type Output = T;

            #[inline(always)]
            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $list {
            #[inline(always)]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }
    };
}

pub(crate) use {id_type, index_by};

id_type! {
    /// A patch or a lattice node. Any other space has the one place 0.
    PlaceId
}
