use super::*;
pub struct Network;
impl Network {
    pub fn new(_: &Graph, _: Options) -> Result<Self> {
        Err(crate::Error::run("this engine is not built yet"))
    }
}
impl Engine for Network {
    fn start(&self, _: &mut Stream) -> Result<Box<dyn Process + '_>> {
        unreachable!()
    }
    fn method(&self) -> (&'static str, String) {
        unreachable!()
    }
}
