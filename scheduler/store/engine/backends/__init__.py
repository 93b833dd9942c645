"""What differs between SQLite, PostgreSQL and MariaDB in connecting and in a transaction."""
