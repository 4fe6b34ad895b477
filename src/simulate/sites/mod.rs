use super::*;
pub struct Terrain;
impl Terrain {
    pub fn new(_: &Graph, _: Options) -> Result<Self> {
        Err(crate::Error::run("this engine is not built yet"))
    }
}
impl Engine for Terrain {
    fn start(&self, _: &mut Stream) -> Result<Box<dyn Process + '_>> {
        unreachable!()
    }
    fn method(&self) -> (&'static str, String) {
        unreachable!()
    }
}
