//! What the pixel transfer modes do to a pixel (GL 4.6 compatibility profile, section 8.4.5).

/// The places of maps. Each of those to red is the first of four.
const STENCIL_TO_STENCIL: usize = 1;
const INDEX_TO_RED: usize = 2;
const RED_TO_RED: usize = 6;

/// The state of `glPixelTransfer` and `glPixelMap`.
#[derive(Clone, Debug, PartialEq)]
pub struct TransferModes {
    /// For red, green, blue, alpha and depth.
    pub(crate) scales: [f32; 5],
    pub(crate) biases: [f32; 5],
    pub(crate) index_shift: f32,
    pub(crate) index_offset: f32,
    /// As 0 or 1.
    pub(crate) maps_color: f32,
    pub(crate) maps_stencil: f32,
    /// From `GL_PIXEL_MAP_I_TO_I` on. None is empty.
    pub(crate) maps: [std::sync::Arc<[f32]>; 10],
}

impl Default for TransferModes {
    fn default() -> Self {
        Self {
            scales: [1.0; 5],
            biases: [0.0; 5],
            index_shift: 0.0,
            index_offset: 0.0,
            maps_color: 0.0,
            maps_stencil: 0.0,
            maps: std::array::from_fn(|_| [0.0].into()),
        }
    }
}

impl TransferModes {
    /// Whether they change any pixel but a colour index.
    pub fn are_active(&self) -> bool {
        let others = [self.index_shift, self.index_offset, self.maps_color, self.maps_stencil];
        (self.scales, self.biases, others) != ([1.0; 5], [0.0; 5], [0.0; 4])
    }

    fn scaled(&self, component: usize, value: f64) -> f64 {
        value * f64::from(self.scales[component]) + f64::from(self.biases[component])
    }

    fn look_up(&self, map: usize, index: i64) -> f64 {
        let map = &self.maps[map];
        map[index as usize & (map.len() - 1)].into()
    }

    fn index(&self, index: f64) -> i64 {
        let shifted = index * f64::from(self.index_shift).exp2();
        (shifted.floor() + f64::from(self.index_offset)) as i64
    }

    pub fn color(&self, color: [f64; 4]) -> [f64; 4] {
        std::array::from_fn(|component| {
            let value = self.scaled(component, color[component]);
            if self.maps_color == 0.0 {
                return value;
            }
            let map = &self.maps[RED_TO_RED + component];
            map[(value.clamp(0.0, 1.0) * (map.len() - 1) as f64).round() as usize].into()
        })
    }

    pub fn color_of_index(&self, index: f64) -> [f64; 4] {
        let index = self.index(index);
        std::array::from_fn(|component| self.look_up(INDEX_TO_RED + component, index))
    }

    pub fn depth(&self, depth: f64) -> f64 {
        self.scaled(4, depth).clamp(0.0, 1.0)
    }

    /// Every stencil buffer has eight bits.
    pub fn stencil(&self, index: f64) -> f64 {
        let mut index = self.index(index);
        if self.maps_stencil != 0.0 {
            index = self.look_up(STENCIL_TO_STENCIL, index).round() as i64;
        }
        (index & 0xff) as f64
    }
}
