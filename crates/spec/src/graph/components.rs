//! The connected parts of a graph.

use std::cmp::Reverse;

use super::Graph;

impl Graph {
    /// For each vertex, the first vertex of its component.
    pub(super) fn components(&self) -> Vec<usize> {
        let mut leaders: Vec<_> = (0..self.vertices.len()).collect();
        for edge in &self.edges {
            let [a, b] = edge.ends.map(|end| first_of(end, &mut leaders));
            leaders[a.max(b)] = a.min(b);
        }
        (0..leaders.len()).map(|vertex| first_of(vertex, &mut leaders)).collect()
    }

    /// Largest first.
    pub(super) fn component_sizes(&self) -> Vec<usize> {
        self.components_by_size().into_iter().map(|(Reverse(size), _)| size).collect()
    }

    pub(super) fn keep_largest_component(&mut self) {
        let (components, (_, largest)) = (self.components(), self.components_by_size()[0]);
        let kept: Vec<_> =
            (0..components.len()).filter(|vertex| components[*vertex] == largest).collect();
        let mut of_each = components.iter();
        self.vertices.retain(|_| of_each.next() == Some(&largest));
        self.edges.retain(|edge| components[edge.ends[0]] == largest);
        for edge in &mut self.edges {
            edge.ends = edge.ends.map(|end| kept.partition_point(|vertex| *vertex < end));
        }
    }

    fn components_by_size(&self) -> Vec<(Reverse<usize>, usize)> {
        let mut components = self.components();
        components.sort_unstable();
        let mut sized: Vec<_> =
            components.chunk_by(usize::eq).map(|same| (Reverse(same.len()), same[0])).collect();
        sized.sort_unstable();
        sized
    }
}

fn first_of(mut vertex: usize, leaders: &mut [usize]) -> usize {
    while leaders[vertex] != vertex {
        leaders[vertex] = leaders[leaders[vertex]];
        vertex = leaders[vertex];
    }
    vertex
}
