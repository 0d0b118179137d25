//! Runs the service as a child process, and speaks just enough HTTP/1.1 to it.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

/// How long anything may take before it counts as a failure.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// The service, which ends when this is dropped.
pub struct Server {
    child: Child,
    port: u16,
}

/// What the service holds.
#[derive(Debug, Clone, Copy)]
pub struct Resources {
    pub descriptors: usize,
    pub index_mappings: usize,
    /// These include the stacks and allocator arenas that threads leave for reuse.
    pub all_mappings: usize,
}

impl Server {
    pub fn start(index: &Path) -> Result<Self> {
        let child = Command::new(env!("CARGO_BIN_EXE_fks-service-example"))
            .arg(index)
            .args(["--port", "0", "--poll-ms", "5"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let mut server = Self { child, port: 0 };
        let mut line = String::new();
        BufReader::new(server.child.stdout.take().unwrap()).read_line(&mut line)?;
        let port = line.trim().strip_prefix("listening on http://127.0.0.1:");
        server.port = port.context("the service did not start")?.parse()?;
        Ok(server)
    }

    pub fn connect(&self) -> Result<Connection> {
        let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port))?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        Ok(Connection(BufReader::new(stream)))
    }

    /// Asks Linux, counting as an index's any mapping of a file in `dir`.
    pub fn resources(&self, dir: &Path) -> Result<Resources> {
        let process = Path::new("/proc").join(self.child.id().to_string());
        let maps = fs::read_to_string(process.join("maps"))?;
        Ok(Resources {
            descriptors: fs::read_dir(process.join("fd"))?.count(),
            index_mappings: maps.matches(&*dir.to_string_lossy()).count(),
            all_mappings: maps.lines().count(),
        })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Connection(BufReader<TcpStream>);

impl Connection {
    pub fn get(&mut self, path: &str) -> Result<(u16, Vec<u8>)> {
        self.exchange(&format!("GET {path} HTTP/1.1\r\nhost: localhost\r\n\r\n"))
    }

    pub fn batch(&mut self, json: &str) -> Result<(u16, Vec<u8>)> {
        self.exchange(&format!(
            "POST /batch HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\n\
             content-length: {}\r\n\r\n{json}",
            json.len()
        ))
    }

    /// Returns the status and the body.
    fn exchange(&mut self, request: &str) -> Result<(u16, Vec<u8>)> {
        self.0.get_mut().write_all(request.as_bytes())?;
        let mut line = String::new();
        self.0.read_line(&mut line)?;
        let status = line.split(' ').nth(1).context("no answer")?.parse()?;
        let mut body = Vec::new();
        while line != "\r\n" {
            line.clear();
            ensure!(self.0.read_line(&mut line)? > 0, "a cut answer");
            if let Some(len) = line.strip_prefix("content-length:") {
                body.resize(len.trim().parse()?, 0);
            }
        }
        self.0.read_exact(&mut body)?;
        Ok((status, body))
    }
}
