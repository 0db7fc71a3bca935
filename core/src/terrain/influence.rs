//! Where a surface can change when the points in some areas do.
//!
//! A place's height changes only if its triangle, before or after, has a circle that reaches into one of the areas.
//! That circle holds none of the points that stay, and so none of any sample of them. In the sample's triangulation,
//! the place and the area then share a conflict zone. A coarse sample thus bounds the change, over lakes and along the
//! hull too, without the surface as it was.

use super::conflict::ConflictZone;
use super::plane::{sides, stretch};
use super::{Answer, Cloud, Surface};
use crate::space::Rect;

/// The places whose height may depend on the points in some areas.
pub struct Influence(Vec<ConflictZone>);

impl Influence {
    /// False only if no height in a rectangle does.
    pub fn reaches(&self, rect: &Rect) -> bool {
        self.0.iter().any(|zone| zone.reaches(rect))
    }
}

impl<C: Cloud> Surface<C> {
    /// The influence of some areas on any surface that has this one's points. Those must lie outside the areas.
    pub async fn influence(&self, areas: &[Rect]) -> Answer<Influence, C> {
        let matters = |zone: &ConflictZone| areas.iter().any(|area| zone.reaches(area));
        let hull = self.hull().await?;
        let mut zones: Vec<_> = sides(&hull).map(|(from, to)| ConflictZone::edge(from, to)).collect();
        zones.retain(matters);
        for tile in self.tiles(None).await? {
            let tin = self.tin(tile).await?;
            let circles = tin.triangles().map(|it| ConflictZone::triangle(it.0, stretch(self.units), false));
            zones.extend(circles.filter(matters));
        }
        Ok(Influence(zones))
    }
}
