//! Status 317, with which a server sends a client to the proxy that has the object.

use cachebed_spec::PROXY_PORT;
use cachebed_units::NodeId;
use http::StatusCode;

use crate::{Request, Response, Url};

const STATUS: StatusCode = match StatusCode::from_u16(317) {
    Ok(status) => status,
    Err(_) => unreachable!(),
};
/// No ordinary client knows the status, so one that does says so.
const INVITATION: &str = "accept-proxy-redirect";

pub fn invite(request: &mut Request) {
    request.headers.append(INVITATION, 1);
}

/// Whether the sender invited a redirect. The invitation goes no further.
pub fn take_invitation(request: &mut Request) -> bool {
    let invited = request.headers.get(INVITATION).is_some();
    request.headers.remove(INVITATION);
    invited
}

pub fn to(holder: NodeId) -> Response {
    let mut response = Response::empty(STATUS);
    response.headers.append("location", format_args!("http://{}:{PROXY_PORT}/", holder.address()));
    response
}

pub fn target(response: &Response) -> Option<NodeId> {
    let location = response.headers.get("location").filter(|_| response.status == STATUS)?;
    NodeId::at(Url::parse(location)?.host_and_port().0.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::peering::repeatable;

    proptest! {
        #![proptest_config(repeatable())]

        #[test]
        fn a_redirect_names_its_holder(id in 0..100_000u32) {
            prop_assert_eq!(target(&to(NodeId(id))), Some(NodeId(id)));
            prop_assert_eq!(target(&Response { status: StatusCode::FOUND, ..to(NodeId(id)) }), None);
        }

        #[test]
        fn a_redirect_leads_nowhere_but_into_the_lab(location in "(http://)?(10\\.[0-9.:]{0,12}|\\PC{0,20})") {
            let mut response = Response::empty(STATUS);
            response.headers.append("location", location);
            prop_assert_eq!(target(&response), None);
        }
    }
}
