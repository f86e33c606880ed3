//! Schedule records to plant.

use litmus_abi::sched_trace::Record;

pub fn record(kind: u8, cpu: u8, pid: u16, job: u32, payload: [u64; 2]) -> [u8; Record::SIZE] {
    let record = Record {
        kind,
        cpu,
        pid,
        job,
        payload,
    };
    record.to_le_bytes()
}
