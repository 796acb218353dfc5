"""Every sentence that an operator reads, in English, German and Danish (docs/page.md)."""
