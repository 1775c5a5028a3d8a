/* RigidMultiblobsWall's .clones: a count, then x y z qw qx qy qz for each body. A .config file is
 * such frames in a row. */
#include "format/formats.h"
#include "table/number.h"
#include "table/records.h"

bool mfs_is_clones(const char *text) {
    char line[MFS_PEEK], *word[7];
    if (!mfs_is_number(mfs_peek_line(text, 0, true, line)) ||
        mfs_split_words(mfs_peek_line(text, 1, true, line), word, 7) < 7)
        return false;
    return mfs_is_number(word[0]) && mfs_is_number(word[6]);
}

mfs_status mfs_read_clones(mfs_table *table) {
    static const char *const names[] = {"x", "y", "z", "qw", "qx", "qy", "qz"};
    mfs_records r = {.table = table, .at = {table->text, 0}, .comments = true};
    int64_t frames = 0;
    while (mfs_next_record(&r)) {
        if (frames > 0 && r.count > 1) {
            mfs_table_warn(table, r.at.line, "rows past the count are not used");
            break;
        }
        if (!mfs_begin_frame(&r, frames + 1))
            break;
        frames++;
        int64_t count = 0;
        if (r.count > 1)
            return mfs_table_fail(table, r.at.line,
                                  "the first line must hold only the count of bodies");
        MFS_TRY(mfs_parse_count(&r, r.word[0], &count));
        for (int k = 0; k < 7; k++)
            MFS_TRY(mfs_add_file_column(table, r.at.line, names[k]));
        MFS_TRY(mfs_read_rows(&r, count, true));
    }
    return mfs_end_frames(table, frames);
}
