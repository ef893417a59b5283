//! A recording proxy on loopback that injects faults, and stands in for routes that the real servers lack.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use serde_json::Value;

/// A request or a response.
#[derive(Debug, Clone, Default)]
pub struct Message {
    pub method: String,
    pub path: String,
    pub status: u16,
    pub reason: String,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    /// How much of the body is sent before the connection closes.
    pub cut_at: Option<usize>,
}

impl Message {
    pub fn request(method: &str, path: &str) -> Self {
        Self {
            method: method.into(),
            path: path.into(),
            ..Self::default()
        }
    }

    pub fn response(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self {
            status,
            body: body.into(),
            ..Self::default()
        }
    }

    pub fn reply(status: u16, json: Value) -> Self {
        Self::response(status, "").with_json(json)
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.headers.retain(|(own, _)| own != name);
        self.headers.push((name.into(), value.into()));
        self
    }

    pub fn with_json(self, json: Value) -> Self {
        Self {
            body: json.to_string().into(),
            ..self
        }
        .with("content-type", "application/json")
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|(own, _)| own == name)
            .map(|(_, value)| value.as_str())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }

    /// Each part of a multipart form: its name, its file name and its bytes.
    pub fn form(&self) -> Vec<(String, Option<String>, Vec<u8>)> {
        let Some((_, boundary)) = self
            .header("content-type")
            .and_then(|kind| kind.split_once("boundary="))
        else {
            return Vec::new();
        };
        let latin1: String = self.body.iter().map(|byte| char::from(*byte)).collect();
        let part = |part: &str| {
            let (head, content) = part.split_once("\r\n\r\n")?;
            let quoted = |key: &str| Some(head.split_once(key)?.1.split('"').next()?.to_owned());
            Some((
                quoted(" name=\"")?,
                quoted(" filename=\""),
                content
                    .strip_suffix("\r\n")?
                    .chars()
                    .map(|c| c as u8)
                    .collect(),
            ))
        };
        latin1
            .split(&format!("--{boundary}"))
            .filter_map(part)
            .collect()
    }

    pub fn field(&self, name: &str) -> Option<String> {
        self.form()
            .into_iter()
            .find(|(own, ..)| own == name)
            .map(|(.., bytes)| String::from_utf8(bytes).unwrap())
    }

    /// The npm package or the Python file that this request uploads.
    pub fn upload(&self) -> Option<String> {
        match self.method.as_str() {
            "PUT" if self.body.is_empty() && self.header("content-type").is_none() => None,
            "PUT" => Some(self.path[1..].replace("%2f", "/")),
            _ => self
                .form()
                .into_iter()
                .find_map(|(_, file_name, _)| file_name),
        }
    }

    fn read_head(stream: &mut impl BufRead) -> Option<Self> {
        let mut head = Vec::new();
        while !head.ends_with(b"\r\n\r\n") {
            stream
                .read_until(b'\n', &mut head)
                .ok()
                .filter(|length| *length > 0)?;
        }
        let mut slots = [httparse::EMPTY_HEADER; 64];
        let (message, headers) = if head.starts_with(b"HTTP/") {
            let mut response = httparse::Response::new(&mut slots);
            response.parse(&head).ok()?;
            (
                Self {
                    status: response.code?,
                    reason: response.reason?.into(),
                    ..Self::default()
                },
                response.headers,
            )
        } else {
            let mut request = httparse::Request::new(&mut slots);
            request.parse(&head).ok()?;
            (
                Self::request(request.method?, request.path?),
                request.headers,
            )
        };
        Some(Self {
            headers: headers
                .iter()
                .map(|header| {
                    (
                        header.name.to_lowercase(),
                        String::from_utf8_lossy(header.value).into(),
                    )
                })
                .collect(),
            ..message
        })
    }

    fn write(&self, first_line: &str, stream: &mut TcpStream) -> std::io::Result<()> {
        let is_kept = |name: &str| {
            ![
                "connection",
                "content-length",
                "keep-alive",
                "accept-encoding",
            ]
            .contains(&name)
        };
        let headers: String = self
            .headers
            .iter()
            .filter(|(name, _)| is_kept(name))
            .map(|(name, value)| format!("{name}: {value}\r\n"))
            .collect();
        let head = format!(
            "{first_line}\r\n{headers}content-length: {}\r\nconnection: close\r\n\r\n",
            self.body.len()
        );
        let body = &self.body[..self.cut_at.unwrap_or(self.body.len())];
        stream.write_all(&[head.as_bytes(), body].concat())
    }
}

/// HTTP/1.0, so that the answer is not chunked. The `Host` header stays, so links in it point back at a proxy.
pub fn send(url: &str, request: &Message) -> Message {
    let host = url.trim_start_matches("http://").trim_end_matches('/');
    let mut stream = TcpStream::connect(host).unwrap();
    let request = request
        .clone()
        .with("host", request.header("host").unwrap_or(host));
    let _ = request.write(
        &format!("{} {} HTTP/1.0", request.method, request.path),
        &mut stream,
    );
    let mut reader = BufReader::new(stream);
    let mut response = Message::read_head(&mut reader).unwrap();
    let _ = reader.read_to_end(&mut response.body);
    response
}

/// Gives the answer to a request; `None` drops the connection. Its second argument asks the real server.
type Handler = dyn Fn(&Message, &dyn Fn(&Message) -> Message) -> Option<Message> + Send + Sync;

pub struct Proxy {
    pub url: String,
    requests: Arc<Mutex<Vec<Message>>>,
    stopped: Arc<AtomicBool>,
}

impl Proxy {
    pub fn new(
        upstream: &str,
        handler: impl Fn(&Message, &dyn Fn(&Message) -> Message) -> Option<Message>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self::limited(upstream, usize::MAX, handler)
    }

    pub fn recording(upstream: &str) -> Self {
        Self::new(upstream, |request, pass| Some(pass(request)))
    }

    /// A body over `limit` gets its 413 before it is read, as from nginx.
    pub fn limited(
        upstream: &str,
        limit: usize,
        handler: impl Fn(&Message, &dyn Fn(&Message) -> Message) -> Option<Message>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self {
            url: format!("http://{}/", listener.local_addr().unwrap()),
            requests: Arc::default(),
            stopped: Arc::default(),
        };
        let shared = (
            upstream.to_owned(),
            Arc::new(handler) as Arc<Handler>,
            proxy.requests.clone(),
        );
        let stopped = proxy.stopped.clone();
        std::thread::spawn(move || {
            for stream in listener
                .incoming()
                .flatten()
                .take_while(|_| !stopped.load(Ordering::SeqCst))
            {
                let (upstream, handler, requests) = shared.clone();
                std::thread::spawn(move || serve(stream, limit, &upstream, &*handler, &requests));
            }
        });
        proxy
    }

    pub fn requests(&self) -> Vec<Message> {
        self.requests.lock().unwrap().clone()
    }

    /// What was uploaded or tried to be, in order.
    pub fn uploads(&self) -> Vec<String> {
        self.requests().iter().filter_map(Message::upload).collect()
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::SeqCst);
        let _ = TcpStream::connect(self.url.trim_start_matches("http://").trim_end_matches('/'));
    }
}

fn serve(
    mut stream: TcpStream,
    limit: usize,
    upstream: &str,
    handler: &Handler,
    requests: &Mutex<Vec<Message>>,
) -> Option<()> {
    let mut reader = BufReader::new(stream.try_clone().ok()?);
    let mut request = Message::read_head(&mut reader)?;
    let length = request
        .header("content-length")
        .map_or(0, |length| length.parse().unwrap());
    if length > limit {
        requests.lock().unwrap().push(request);
        Message::response(413, "<html><body>Payload Too Large</body></html>")
            .write("HTTP/1.1 413 Payload Too Large", &mut stream)
            .ok()?;
        std::thread::sleep(std::time::Duration::from_secs(2));
        return None;
    }
    request.body = vec![0; length];
    reader.read_exact(&mut request.body).ok()?;
    requests.lock().unwrap().push(request.clone());
    let response = handler(&request, &|request| send(upstream, request))?;
    response
        .write(
            &format!("HTTP/1.1 {} {}", response.status, response.reason),
            &mut stream,
        )
        .ok()
}
